"""How big and how heavy each part is: from the skinned mesh where there is one, else from the skeleton."""

from dataclasses import dataclass

import numpy as np

from ..errors import SurefootError
from ..job import LEG_PARTS, SIDES, TRUNK_PARTS, Array, Performer, Settings, Skin
from ..maths.rotations import length, rotate, transposed
from .anatomy import SEGMENTS, kind_of, parent_of
from .bones import PartTracks, typical
from .parts import Capsule, Sole
from .rig_legs import ancestors, heel_bones

_SPHERE_RADIUS = 0.028  # [m] under the sole; a smaller sphere passes through a mesh in one step of a hard landing
_FEWEST_POINTS = 8
_BULK, _LEAST_BULK = 1.5, 0.25  # times the reach of a part's own skin, or of this [m], within which a bone is its bulk
_MIDLINE = 0.15  # of the hips' width from their middle, within which a bone is no limb's
_ROAMING = 0.3  # [m] from its usual place, for half of the clip


@dataclass(frozen=True)
class Box:
    """The space that a part fills, in its link's axes about its bone's head [m]."""

    centre: Array
    half: Array

    def capsule(self) -> Capsule:
        """The capsule along the longest side."""
        axis = int(self.half.argmax())
        radius = float(np.delete(self.half, axis).mean())
        reach = np.eye(3)[axis] * (self.half[axis] - radius)
        return Capsule(self.centre - reach, self.centre + reach, radius)


def skin_points(
    performer: Performer, matrices: Array, tracks: PartTracks, frames: dict[str, Array]
) -> tuple[dict[str, Array], dict[str, Array]]:
    """The mesh's vertices (K, 3) for each part that has enough, in its link's axes about its bone's head.

    They come twice: all of them, and those of its bulk, which leaves out the far bones of a tail, a wing or a plait.
    A bone that roams about its part, as a thrown weapon does, is left out: no rigid shape could stand for it.
    """
    if performer.skin is None:
        return {}, {}
    skin, skeleton, found = performer.skin, performer.skeleton, {part: dict[int, Array]() for part in frames}
    heels = heel_bones(performer)
    for bone in np.unique(skin.bones):
        local = skin.points[skin.bones == bone]
        part = heels.get(bone) or _owner(performer, int(bone), matrices, tracks, list(frames))
        places = rotate(transposed(frames[part]), _middle(skin, bone, matrices) - tracks.heads[part])
        if kind_of(part) not in LEG_PARTS and np.median(length(places - np.median(places, axis=0))) > _ROAMING:
            continue
        linear = np.median(transposed(frames[part]) @ matrices[:, bone, :3, :3], axis=0)
        found[part][bone] = local @ linear.T + typical(frames[part], matrices[:, bone, :3, 3] - tracks.heads[part])
    mapped = [skeleton.names.index(name) for name in performer.bone_map.values()]
    jointed = {*mapped, *(above for bone in mapped for above in ancestors(skeleton, bone))}
    whole, bulk = {}, {}
    for part, pieces in found.items():
        if sum(map(len, pieces.values())) >= _FEWEST_POINTS:
            own = max((length(points).max() for bone, points in pieces.items() if bone in jointed), default=np.inf)
            near = [points for points in pieces.values() if length(points.mean(axis=0)) < _BULK * max(own, _LEAST_BULK)]
            whole[part], bulk[part] = np.concatenate(list(pieces.values())), np.concatenate(near)
    return whole, bulk


def _owner(performer: Performer, bone: int, matrices: Array, tracks: PartTracks, parts: list[str]) -> str:
    """The part that a bone rides on: its nearest mapped ancestor, or else the closest to where its chain begins."""
    skeleton, skin = performer.skeleton, performer.skin
    by_bone = {name: part for part, name in performer.bone_map.items() if part in parts}
    lineage = [bone, *ancestors(skeleton, bone)]
    if part := next((by_bone[name] for each in lineage if (name := skeleton.names[each]) in by_bone), None):
        return part
    assert skin is not None
    first = [bone, *(each for each in lineage[:-1] if each in skin.bones)][-1]  # a root may lie anywhere
    left, right = (skeleton.rest[skeleton.names.index(performer.bone_map[f"thigh.{side}"]), :3, 3] for side in SIDES)
    aside = (_middle(skin, first, skeleton.rest[None])[0] - (left + right) / 2) @ (left - right)
    if abs(aside) < _MIDLINE * length(left - right) ** 2:
        parts = [part for part in parts if part in TRUNK_PARTS]
    middle = _middle(skin, first, matrices)
    return min(parts, key=lambda part: length((tracks.heads[part] + tracks.end(part)) / 2 - middle).mean())


def _middle(skin: Skin, bone: int, matrices: Array) -> Array:
    """(F, 3) [m] of a bone's vertices."""
    return rotate(matrices[:, bone, :3, :3], skin.points[skin.bones == bone].mean(axis=0)) + matrices[:, bone, :3, 3]


def skeleton_boxes(tracks: PartTracks, frames: dict[str, Array]) -> dict[str, Box]:
    """An adult's girth on this skeleton's lengths."""
    heads, boxes = tracks.heads, {}
    hips = (heads["thigh.L"] + heads["thigh.R"]) / 2
    top = heads["head"] if "head" in heads else tracks.tails.get("chest", hips + 0.6 * frames["pelvis"][..., 2])
    trunk = float(np.median(length(top - hips)))
    for part, frame in frames.items():
        kind = kind_of(part)
        half = np.array(SEGMENTS[kind].half_size)
        if kind == "pelvis":
            centre = typical(frame, hips - heads[part]) + np.array([0, 0, 0.08 * trunk])
        elif kind in ("spine", "chest"):
            centre = typical(frame, hips + (top - hips) * (0.33 if kind == "spine" else 0.64) - heads[part])
        elif kind in ("head", "hand"):
            centre = np.array([0.01, 0, 0.05]) if kind == "head" else np.array([0, 0, -0.07])
        else:
            span = typical(frame, tracks.end(part) - heads[part])
            centre, half[2] = 0.45 * span, max(length(span) / 2, half[0])
        boxes[part] = Box(centre, half)
    return boxes


def mesh_box(points: Array, plain: Box, part: str) -> Box:
    """The box around a part's vertices, stray ones and things held in the hand left out."""
    if kind_of(part) == "hand":
        distance = length(points)
        points = points[distance <= max(0.35, np.quantile(distance, 0.2))]
    low, high = np.quantile(points, [0.03, 0.97], axis=0)
    return Box((low + high) / 2, np.maximum((high - low) / 2, 0.4 * plain.half))


def fit_sole(toe_joint: Array, has_toe: bool, points: Array | None) -> Sole:
    """The sole of a foot whose toe joint, or else its bone's tail, is at `toe_joint` (3,) when it lies flat."""
    radius = _SPHERE_RADIUS
    reach = max(float(toe_joint[0]), 0.06)
    depth = max(0.045, 0.022 - float(toe_joint[2]))
    heel, tip, half_width = -max(0.045, 0.3 * reach), reach + (0.055 if has_toe else 0.0), 0.035
    if points is not None:
        depth = max(-float(np.quantile(points[:, 2], 0.01)), 0.01)
        low = points[points[:, 2] < -0.4 * depth] if (points[:, 2] < -0.4 * depth).any() else points
        # A long foot comes down faster, but one with no toe rolls on its spheres, and its skin slips by their size.
        radius = max(radius, (0.1 if has_toe else 0.05) * float(np.ptp(low[:, 0])))
        heel = min(float(low[:, 0].min()) + radius, -0.025)
        tip = max(float(low[:, 0].max()) - radius, reach + 0.03 if has_toe else 0.06)
        half_width = max(0.4 * float(np.ptp(low[:, 1])), 0.03)
    ball = np.array([reach, 0, toe_joint[2]]) if has_toe else np.array([tip, 0, radius - depth])
    return Sole(depth, heel, ball, tip, half_width, radius)


def part_masses(boxes: dict[str, Box], measured: set[str], settings: Settings) -> dict[str, float]:
    """[kg] human shares, weighted by the mesh's volumes for the `measured` parts, then the animator's own."""
    shares = dict.fromkeys(boxes, 0.0)
    for kind, segment in SEGMENTS.items():
        sided = kind not in ("pelvis", "spine", "chest", "head")
        for part in (f"{kind}.L", f"{kind}.R") if sided else (kind,):
            shares[part if part in boxes else parent_of(part, set(boxes))] += segment.mass_share
    shares |= {part: SEGMENTS[kind_of(part)].mass_share for part, share in shares.items() if not share}  # more shins
    swell = {part: float(boxes[part].half.prod() / np.prod(SEGMENTS[kind_of(part)].half_size)) for part in measured}
    usual = float(np.median(list(swell.values()))) if swell else 1.0
    for part, ratio in swell.items():
        # Hair, hats and armour are mostly air, so mass grows more slowly than the box.
        shares[part] *= float(np.clip((ratio / usual) ** 0.6, 0.5, 6.0))
    chosen = {part: mass for part, mass in settings.part_masses.items() if part in shares and mass > 0}
    rest = {part: share for part, share in shares.items() if part not in chosen}
    spare = settings.mass - sum(chosen.values())
    if rest and spare < 0.05 * settings.mass * sum(rest.values()):
        raise SurefootError(
            f"The parts' own masses leave nothing of the {settings.mass:g} kg for the others; raise Mass or lower them."
        )
    return {part: chosen.get(part) or spare * shares[part] / sum(rest.values()) for part in shares}
