"""BVH into Blender, and a rig's motion into a BVH."""

from pathlib import Path

import bpy
import numpy as np

from ....solvers.job import Array
from ....solvers.maths.rotations import length, nearest_rotation, rotate, transposed
from ...animation.curves import frame_rate
from ...read.rig.skeleton import depth_first
from .blender_io import call, scratch_file
from .bvh_motion import guess_up, positions, rows_for
from .bvh_text import BvhFile, BvhJoint, parse, with_stand_ins
from .document import Y_UP
from .links import Place, sample
from .source import SourceFile, set_frame_rate

_POSITIONS = ("xposition", "yposition", "zposition")
_NOTICED = 0.005  # [m] by which a joint may miss its place without a word
_STILL = 1e-4  # [skeleton sizes] within which a joint needs no position channels


def import_bvh(path: Path, fps: int | None, up: str | None) -> SourceFile:
    """With `fps`, it is resampled. Without `up`, that is guessed."""
    bvh = parse(path.read_bytes(), str(path))
    source = SourceFile(path, bvh=bvh, up=up or (guess := guess_up(bvh)) or "Y")
    if not up and guess != "Y":
        other = "Y" if guess else "Z"
        source.notes.append(f"'{path.name}' was read with {source.up} up; if that is wrong, pass --up {other}.")
    text, names = with_stand_ins(bvh.tidy)
    set_frame_rate(bpy.context.scene, fps or 1 / bvh.frame_time)
    with scratch_file(path.name) as plain:  # Blender names the rig after the file
        plain.write_text(text, encoding="ascii")
        axes = {"axis_up": source.up, "axis_forward": "Y" if source.up == "Z" else "-Z"}
        call(bpy.ops.import_anim.bvh, plain, use_fps_scale=fps is not None, **axes)
    for name, joint in zip(names, bvh.joints, strict=True):
        bone = bpy.context.object.data.bones[name]
        if name != joint.name:
            bone.name = joint.name
        source.bones.append(bone.name)
    return source


def write_bvh(
    path: Path, rig: bpy.types.Object, frames: Array, source: SourceFile, metres_per_unit: float
) -> list[str]:
    """With the source's own hierarchy if that is a BVH. Returns what the user should know."""
    poses, axes = sample([rig], frames.tolist()), Y_UP if source.up == "Y" else np.eye(4)
    bones = source.bones or [bone.name for bone in depth_first(rig.data)]
    placement = np.eye(4) if source.bvh else poses.world(Place(rig))[0]
    rest = axes @ placement @ np.array([rig.data.bones[name].matrix_local for name in bones])
    posed = axes @ np.stack([poses.world(Place(rig, name)) for name in bones], axis=1)
    places = posed[..., :3, 3]
    turns = nearest_rotation(posed[..., :3, :3]) @ transposed(nearest_rotation(rest[:, :3, :3]))
    bvh = source.bvh
    if bvh is None:
        bvh, places, turns = _hierarchy(rig, bones, rest, places, turns)
    rows, frame_time = rows_for(bvh, places, turns), 1 / frame_rate(bpy.context.scene)
    is_own_rate = abs(bvh.frame_time / frame_time - 1) < 2e-4
    path.write_bytes(bvh.with_motion(rows, bvh.frame_time if is_own_rate else frame_time))
    misses = length(positions(bvh.joints, rows) - places).max(axis=0) * metres_per_unit
    if misses.max() <= _NOTICED:
        return []
    return [
        f"The BVH's channels cannot hold all of the motion, and '{bvh.joints[misses.argmax()].name}' is up to "
        f"{1e3 * misses.max():.0f} mm from its simulated place; write another format to keep it."
    ]


def _hierarchy(
    rig: bpy.types.Object, names: list[str], rest: Array, places: Array, turns: Array
) -> tuple[BvhFile, Array, Array]:
    """For the rig. Several roots get one above them, which most readers need, and `places` and `turns` get it too."""
    bones, numbers = [rig.data.bones[name] for name in names], {name: at for at, name in enumerate(names)}
    parents = [numbers[bone.parent.name] if bone.parent else -1 for bone in bones]
    orders = [mode if len(mode := rig.pose.bones[name].rotation_mode) == 3 else "XYZ" for name in names]
    heads, ends = rest[:, :3, 3], rest[:, :3, 1] * np.array([[bone.length] for bone in bones])
    if parents.count(-1) > 1:
        names, parents, orders = ["__0", *names], [-1, *(parent + 1 for parent in parents)], ["XYZ", *orders]
        heads, ends = (np.vstack([np.zeros(3), each]) for each in (heads, ends))
        places = np.concatenate([np.zeros_like(places[:, :1]), places], axis=1)
        turns = np.concatenate([np.tile(np.eye(3), (len(turns), 1, 1, 1)), turns], axis=1)
    joints, size = [], length(np.ptp(heads, axis=0))
    for at, (name, parent, order) in enumerate(zip(names, parents, orders, strict=True)):
        offset = heads[at] - heads[parent] if parent >= 0 else heads[at]
        drift = length(places[:, at] - places[:, parent] - rotate(turns[:, parent], offset)).max()
        moves = parent < 0 or bool(drift > _STILL * size)
        channels = (*_POSITIONS * moves, *(f"{axis.lower()}rotation" for axis in order))
        one_word = "_".join(name.replace("{", "(").replace("}", ")").split())
        joints.append(BvhJoint(one_word, parent, tuple(offset.round(6)), channels))
    width = sum(len(joint.channels) for joint in joints)
    return BvhFile(joints, np.zeros((1, width)), 0.0, _header(joints, ends)), places, turns


def _header(joints: list[BvhJoint], ends: Array) -> str:
    """`ends` (J, 3) are the offsets of the end sites, for the joints that have no children."""

    def offset_line(offset: Array | tuple[float, ...]) -> str:
        return " ".join(("OFFSET", *(f"{value + 0.0:.6f}" for value in np.round(offset, 6))))

    lines, parents = ["HIERARCHY"], {joint.parent for joint in joints}
    open_joints: list[int] = []
    for at, joint in enumerate(joints):
        channels = " ".join(("CHANNELS", str(len(joint.channels)), *map(str.capitalize, joint.channels)))
        title = f"{'ROOT' if joint.parent < 0 else 'JOINT'} {joint.name}"
        block = [title, "{", f"\t{offset_line(joint.offset)}", f"\t{channels}"]
        block += [] if at in parents else ["\tEnd Site", "\t{", f"\t\t{offset_line(ends[at])}", "\t}"]
        lines += ["\t" * len(open_joints) + line for line in block]
        open_joints.append(at)
        while open_joints and (at + 1 == len(joints) or open_joints[-1] != joints[at + 1].parent):
            open_joints.pop()
            lines.append("\t" * len(open_joints) + "}")
    return "\n".join((*lines, "MOTION"))
