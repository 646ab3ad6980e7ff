"""Between a BVH's rows of channels and its joints' places in the world, in the file's axes and unit."""

import numpy as np

from ....solvers.job import Array
from ....solvers.maths.rotations import exp, rotate, transposed
from ...animation.transforms import euler_angles
from .bvh_text import BvhFile, BvhJoint

_AXES = "xyz"
_MOST_FRAMES = 200
_CLEAR = 0.45  # by which one axis must be the likelier; for someone who only lies there, neither is


def _axes(joint: BvhJoint, kind: str) -> list[int]:
    return [_AXES.index(channel[0]) for channel in joint.channels if channel.endswith(kind)]


def _local(joint: BvhJoint, values: Array) -> tuple[Array, Array]:
    """Its offsets (F, 3) and rotations (F, 3, 3). Positions stand in place of the offset, as they do in Blender."""
    offsets = np.tile(np.zeros(3) if _axes(joint, "position") else joint.offset, (len(values), 1))
    rotations = np.tile(np.eye(3), (len(values), 1, 1))
    for channel, column in zip(joint.channels, values.T, strict=True):
        if channel.endswith("position"):
            offsets[:, _AXES.index(channel[0])] = column
        else:
            rotations = rotations @ exp(np.radians(column)[:, None] * np.eye(3)[_AXES.index(channel[0])])
    return offsets, rotations


def _by_joint(joints: list[BvhJoint], rows: Array) -> list[Array]:
    return np.split(rows, np.cumsum([len(joint.channels) for joint in joints])[:-1], axis=1)


def positions(joints: list[BvhJoint], rows: Array) -> Array:
    """(F, J, 3) for `rows` (F, channels)."""
    places, turns = np.zeros((len(rows), len(joints) + 1, 3)), np.tile(np.eye(3), (len(rows), len(joints) + 1, 1, 1))
    for at, (joint, values) in enumerate(zip(joints, _by_joint(joints, rows), strict=True)):
        offsets, rotations = _local(joint, values)
        places[:, at] = places[:, joint.parent] + rotate(turns[:, joint.parent], offsets)
        turns[:, at] = turns[:, joint.parent] @ rotations
    return places[:, :-1]


def rows_for(bvh: BvhFile, places: Array, turns: Array) -> Array:
    """(F, channels) that bring the joints as near to `places` (F, J, 3) and `turns` (F, J, 3, 3) as they can."""
    joints, count = bvh.joints, len(places)
    starts = _by_joint(joints, bvh.rows[:1])
    reached, turned = np.zeros((count, len(joints) + 1, 3)), np.tile(np.eye(3), (count, len(joints) + 1, 1, 1))
    columns = []
    for at, joint in enumerate(joints):
        into_parent = transposed(turned[:, joint.parent])
        start = dict(zip(joint.channels, starts[at][0], strict=True))
        given = _axes(joint, "rotation")
        order = "".join(_AXES[axis] for axis in dict.fromkeys((*given, 0, 1, 2))).upper()[::-1]
        near = np.array([start.get(f"{axis}rotation", 0.0) for axis in _AXES])
        wanted = {
            "position": rotate(into_parent, _carrying(joints, at, places, turns) - reached[:, joint.parent]),
            "rotation": euler_angles(into_parent @ turns[:, at], order, near) if given else np.zeros((count, 3)),
        }
        by_channel = [wanted[channel[1:]][:, _AXES.index(channel[0])] for channel in joint.channels]
        values = np.reshape(by_channel, (-1, count)).T
        offsets, rotations = _local(joint, values)
        reached[:, at] = reached[:, joint.parent] + rotate(turned[:, joint.parent], offsets)
        turned[:, at] = turned[:, joint.parent] @ rotations
        columns.append(values)
    return np.hstack(columns)


def _carrying(joints: list[BvhJoint], at: int, places: Array, turns: Array) -> Array:
    """(F, 3) where the joint must be, so that a line of only children without positions, such as hips, ends right."""
    back = np.zeros((len(places), 3))
    can_move = bool(_axes(joints[at], "position"))
    while can_move:
        children = [number for number, joint in enumerate(joints) if joint.parent == at]
        if len(children) != 1 or _axes(joints[children[0]], "position"):
            break
        back, at = back + rotate(turns[:, at], np.array(joints[children[0]].offset)), children[0]
    return places[:, at] - back


def guess_up(bvh: BvhFile) -> str | None:
    """'Y' or 'Z'; None if the motion does not tell. The format does not say, and Blender and 3ds Max write Z up."""
    evidence = _evidence(bvh)
    lead = evidence[2] - evidence[1]
    return "Z" if lead > _CLEAR else "Y" if lead < 0 else None


def _evidence(bvh: BvhFile) -> np.ndarray:
    """(3,) for each axis, in body sizes. No one sign is enough: a body may lie, crawl, climb or stay on the spot."""
    joints = positions(bvh.joints, bvh.rows[:: 1 + len(bvh.rows) // _MOST_FRAMES])
    rest = positions([joint._replace(channels=()) for joint in bvh.joints], np.empty((1, 0)))[0]
    spans = np.ptp(joints, axis=1)
    size = max(float(np.linalg.norm(spans, axis=1).mean()), 1e-9)
    low, high = np.percentile(joints.min(axis=1), (10, 90), axis=0) / size
    # The lowest joint stays near a floor at zero, and bodies are mostly upright, in the clip and at rest.
    off_the_floor = np.minimum(high - low, 0.5) + 3 * np.minimum(np.abs(low), 0.4)
    extent = spans.mean(axis=0)
    return (0.5 * extent + 1.5 * np.minimum(extent, np.ptp(rest, axis=0))) / size - off_the_floor
