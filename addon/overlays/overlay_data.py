"""The data that the overlays draw. It is kept on the baked action, so it is saved and undone with the keys."""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import bpy
import numpy as np

from ...solvers.body.rig_legs import far_end
from ...solvers.job import LEG_CHAIN, PARTS, SIDES, Array, Cue, Performance, Performer
from ...solvers.maths.rotations import placed, rotate
from ..animation.curves import active_action
from ..bake.controls.goals import UPPER_CHAINS
from ..bake.keys.retiming import by_cue
from ..bake.report import down_spans
from ..read.rig.reader import RigReading
from ..read.scene.reader import SceneReading

PROPERTY = "surefoot_overlays"
_FORMAT = 1
_MOST_IGNORED = 200  # boxes; those nearest to the character's start are kept
_CHAINS = (*UPPER_CHAINS, *(("pelvis", *(f"{part}.{side}" for part in LEG_CHAIN)) for side in SIDES))


@dataclass(frozen=True)
class OverlayData:
    """Points are in the world, in Blender units. What the solver did not give has no rows."""

    first_frame: int
    body_size: float  # about a leg's length
    ghost: Array  # (F, L, 2, 3) the source's stick figure
    centre_of_mass: Array  # (F, 3)
    footprints: Array  # (N, 4, 3) corners
    footprint_frames: Array  # (N, 2) the first and the last frame of each
    forces: Array  # (K, 7) frame, point, and force in body weights
    contacts: Array  # (C, 3) index into PARTS, first frame and last frame
    ignored: Array  # (I, 8, 3) the corners of a box about each thing that was taken not to be solid
    ignored_names: tuple[str, ...]  # (I,) of the object, if the box is its own and goes with it, else ""

    def row(self, frame: float) -> int:
        """Of the arrays that have one for each frame. The ends hold, as the keys do."""
        return min(max(round(frame) - self.first_frame, 0), len(self.ghost) - 1)


_ROW_SHAPES = {
    "centre_of_mass": (3,),
    "footprints": (4, 3),
    "footprint_frames": (2,),
    "forces": (7,),
    "contacts": (3,),
    "ignored": (8, 3),
}


def store(action: bpy.types.Action, reading: RigReading, performance: Performance, scene: SceneReading) -> None:
    metres, ghost = reading.metres_per_unit, _ghost(reading, performance)
    ignored = scene.ignored[:_MOST_IGNORED]
    arrays = {"ghost": ghost / metres, "ignored": np.array([each.box for each in ignored]) / metres}
    # A loop is cut from a longer rollout, and these are of the whole.
    if reading.performer.settings.loop == "OFF":
        arrays["contacts"] = _contacts(performance)
        if traces := performance.traces:
            arrays["centre_of_mass"], arrays["footprints"] = traces.centre_of_mass / metres, traces.footprints / metres
            arrays["footprint_frames"] = traces.footprint_frames
            arrays["forces"] = np.column_stack([traces.force_frames, traces.force_points / metres, traces.forces])
    action[PROPERTY] = {
        "format": _FORMAT,
        "first_frame": reading.first_frame,
        "frame_count": len(ghost),
        "body_size": float(np.linalg.norm(np.ptp(ghost[0], axis=(0, 1)))) / metres / 2,
    }
    if ignored:
        names = [each.name if each.is_whole and not each.is_instancer else "" for each in ignored]
        action[PROPERTY]["ignored_names"] = names
    for name, values in arrays.items():
        if values.size:
            action[PROPERTY][name] = np.ascontiguousarray(values, np.float32).ravel()


def load(rig: bpy.types.Object) -> OverlayData | None:
    """Of the action that is playing. None if it has none, or none that can be read: anyone can edit a property."""
    action = active_action(rig)
    if action is None or PROPERTY not in action:
        return None
    stored = action[PROPERTY]
    try:
        if stored["format"] != _FORMAT:
            return None
        arrays = {key: np.array(stored.get(key, ()), np.float32).reshape(-1, *row) for key, row in _ROW_SHAPES.items()}
        ghost = np.array(stored["ghost"], np.float32).reshape(stored["frame_count"], -1, 2, 3)
        names = tuple(str(name) for name in stored.get("ignored_names", ()))
        data = OverlayData(int(stored["first_frame"]), float(stored["body_size"]), ghost, ignored_names=names, **arrays)
    except (KeyError, TypeError, ValueError, OverflowError):
        return None
    if not all(np.isfinite(values).all() for values in (np.array(data.body_size), ghost, *arrays.values())):
        return None
    is_whole = len(data.footprints) == len(data.footprint_frames) and len(data.centre_of_mass) in (0, len(ghost))
    is_whole &= len(data.ignored) == len(names)
    return data if is_whole and np.isin(data.contacts[:, 0], range(len(PARTS))).all() else None


def _contacts(performance: Performance) -> Array:
    """(C, 3). They are on the clip's frames, so they end at a fall from which it takes up the clip later."""
    end = next((fall for fall, up in down_spans(performance.report) if up is not None), math.inf)
    down = [each for each in performance.contacts if each.down and each.part in PARTS and each.first_frame < end]
    return np.array([(PARTS.index(each.part), each.first_frame, min(each.last_frame, end)) for each in down])


def _ghost(reading: RigReading, performance: Performance) -> Array:
    """(F, L, 2, 3) [m] the source pose that each frame stands for, where its travel takes it."""
    performer = reading.performer
    skeleton = performer.skeleton
    bones = {part: skeleton.names.index(name) for part, name in performer.bone_map.items()}
    lines: dict[tuple[tuple[float, ...], ...], None] = {}  # each end: a bone, and a point in its space
    for chain in _CHAINS:
        joints: list[tuple[Any, ...]] = [(bones[part], 0.0, 0.0, 0.0) for part in chain if part in bones]
        joints.append((joints[-1][0], *far_end(skeleton, performer.skin, joints[-1][0])))
        lines.update(dict.fromkeys(pairwise(joints)))
    ends = np.array(list(lines)).reshape(-1, 4)
    columns, along = ends[:, 0].astype(int), ends[:, 1:]
    points = np.empty((len(performance.source_frames), len(ends), 3))
    clips: list[Performer | Cue] = [performer, *performer.cues]
    for clip, rows in by_cue(clips, performance):
        sampled = rotate(clip.matrices[:, columns, :3, :3], along) + clip.matrices[..., :3, 3][:, columns]
        at = performance.source_frames[rows]
        flat = [np.interp(at, clip.frames, column) for column in sampled.reshape(len(sampled), -1).T]
        points[rows] = np.transpose(flat).reshape(len(at), -1, 3)
    return placed(points, performance.travel).reshape(len(points), -1, 2, 3)
