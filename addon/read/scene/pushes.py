"""The arrows parented to a rig, as pushes."""

import math

import bpy
import numpy as np

from ....solvers.job import Array, Performer, Push
from ....solvers.maths.rotations import length, unit
from ....solvers.messages import Message, message
from ...animation.curves import frame_rate
from ...animation.private_scene import depsgraph_on, private_scene
from ...settings import part_label
from ...settings.push import PUSH_PARTS
from ..rig.reader import RigReading
from .motion import world_matrix


def push_arrows(scene: bpy.types.Scene, rig: bpy.types.Object) -> list[bpy.types.Object]:
    arrows = [child for child in rig.children if child.surefoot_push.is_push and scene in child.users_scene]
    return sorted(arrows, key=lambda arrow: (arrow.surefoot_push.frame, arrow.name))


def read_pushes(
    scene: bpy.types.Scene, rig: bpy.types.Object, reading: RigReading, frames: range, warnings: list[Message]
) -> tuple[Push, ...]:
    """Each push points as its arrow does on the frame on which it begins."""
    pushes = []
    for arrow in push_arrows(scene, rig):
        chosen = arrow.surefoot_push
        if not chosen.enabled:
            continue
        end = chosen.frame + chosen.duration * frame_rate(scene)
        if end <= frames[0] or chosen.frame >= frames[-1]:
            details = {"what": f"'{arrow.name}' on frame {chosen.frame:g}", "start": frames[0], "end": frames[-1]}
            warnings.append(message("outside_range", arrow.name, chosen.frame, **details))
            continue
        with private_scene(scene, arrow, rig) as private:
            matrix = world_matrix(arrow, depsgraph_on(private, math.floor(max(chosen.frame, frames[0]))))
        if not (np.isfinite(matrix).all() and matrix[:3, 2].any()):
            warnings.append(message("push_without_direction", arrow.name, chosen.frame))
            continue
        wanted = part = PUSH_PARTS.get(chosen.part, "")  # none for Nearest
        if wanted not in reading.performer.bone_map:
            part = _nearest_part(reading.performer, chosen.frame, matrix[:3, 3] * reading.metres_per_unit)
        if wanted and part != wanted:
            labels = {"part": part_label(part), "missing": part_label(wanted)}
            warnings.append(message("push_on_another_part", arrow.name, chosen.frame, **labels))
        force = tuple(unit(matrix[:3, 2]) * chosen.strength)
        pushes.append(Push(arrow.name, chosen.frame, chosen.duration, force, part))
    return tuple(pushes)


def _nearest_part(performer: Performer, frame: float, point: Array) -> str:
    """The part whose bone's middle is nearest to a point [m]."""
    skeleton = performer.skeleton
    bones = [skeleton.names.index(bone) for bone in performer.bone_map.values()]
    pose = performer.matrices[np.abs(performer.frames - frame).argmin(), bones]
    middles = pose[:, :3, 3] + pose[:, :3, 1] * skeleton.lengths[bones, None] / 2
    return list(performer.bone_map)[length(middles - point).argmin()]
