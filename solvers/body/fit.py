"""Fit a character to a rig and its clip."""

from dataclasses import dataclass, replace

import numpy as np

from ..errors import SurefootError
from ..job import MAP_PARTS, SIDES, Array, Performer
from ..maths.rotations import exp, length, log, rotate
from .anatomy import kind_of, parent_of
from .assembly import assemble, make_link
from .bones import PartTracks, link_axes, part_tracks, typical
from .bulk import Box, fit_sole, mesh_box, part_masses, skeleton_boxes, skin_points
from .character import Character
from .flat_feet import flat_feet
from .joints import fit_joint
from .kinematics import Pose, joints_from_world
from .outline import with_outlines
from .parts import Sole
from .rig_legs import rest_crouch
from .strength import strengthened
from .tiptoe import with_stiff_toes

_BENT = 0.15  # [rad] beyond which a knee is not merely locked straight


@dataclass(frozen=True)
class Fit:
    """A character, the clip on it, and what ties its links to the rig's bones."""

    character: Character
    poses: Pose  # (F,) the clip
    ankles: Array  # (F, K, 3) [m] where the rig has them, which a stretching leg makes differ from `poses`
    axes: Array  # (L, 3, 3) each link's frame in its bone's frame
    heads: Array  # (L, 3) [m] each bone's head in its link's frame


def fit_character(performer: Performer, matrices: Array, fps: float) -> Fit:
    """Build the character for bone matrices (F, B, 4, 4) at about the standard size."""
    if not (most := performer.settings.max_strength) >= 1:
        raise SurefootError(f'Most Strength of "{performer.name}" is {most:g}; set it to 1 or more.')
    tracks = part_tracks(performer, matrices)
    flat = flat_feet(performer, tracks, fps)
    parts = [part for part in MAP_PARTS if part in tracks.heads and _bends(tracks, part, performer)]
    axes = link_axes(tracks, parts, flat)
    frames = {part: tracks.rotations[part] @ axes[part] for part in parts}
    skin, bulk = skin_points(performer, matrices, tracks, frames)
    for side, peg in tracks.pegs.items():
        if f"shin.{side}" not in performer.bone_map:
            skin.pop(f"thigh.{side}", None)  # it squashes, which neither of its links does
        if len(peg.sole):
            skin[f"foot.{side}"] = peg.sole
    soles = {side: _sole(tracks, frames, skin, side) for side in SIDES}
    boxes = skeleton_boxes(tracks, frames)
    boxes |= {part: mesh_box(bulk.get(part, points), boxes[part], part) for part, points in skin.items()}
    for side, sole in soles.items():
        boxes |= _foot_boxes(sole, side, f"toe.{side}" in parts)
    measured = {part for part in skin if kind_of(part) not in ("foot", "toe")}
    masses = part_masses(boxes, measured, performer.settings)

    heads = np.zeros((len(parts), 3))
    heads[0] = -boxes["pelvis"].centre
    origins = {**tracks.heads, "pelvis": tracks.heads["pelvis"] - rotate(frames["pelvis"], heads[0])}
    boxes["pelvis"] = Box(np.zeros(3), boxes["pelvis"].half)
    parents = np.array([-1, *(parts.index(parent_of(part, set(parts))) for part in parts[1:])])
    joints = joints_from_world(parents, np.stack([frames[part] for part in parts], axis=1))
    links = []
    for i, (part, parent) in enumerate(zip(parts, parents, strict=True)):
        if kind_of(part) == "toe":
            joints[:, i] = exp(np.clip(log(joints[:, i]), -0.7, 0) * [0, 1, 0])
        offset = typical(frames[parts[parent]], origins[part] - origins[parts[parent]]) if i else np.zeros(3)
        joint = fit_joint(kind_of(part), joints[:, i], _mirror(part, joints[:, i]))
        joints[:, i] = joint.allowed(joints[:, i])
        links.append(make_link(part, int(parent), offset, boxes[part], masses[part], performer.settings.mass, joint))
    poses = Pose(origins["pelvis"], joints)
    character = assemble(performer.name, links, {parts.index(f"foot.{side}"): sole for side, sole in soles.items()})
    character = with_outlines(character, {i: skin[p] + heads[i] for i, p in enumerate(parts) if p in skin}, poses, fps)
    character = with_stiff_toes(character, poses) if skin else character
    character = strengthened(
        replace(character, max_strength=most, crouch=_crouch(performer, tracks, character)), poses, fps
    )
    ankles = np.stack([tracks.heads[f"foot.{side}"] for side in SIDES], axis=1)
    return Fit(character, poses, ankles, np.array([axes[part] for part in parts]), heads)


def _crouch(performer: Performer, tracks: PartTracks, character: Character) -> float:
    if "shin.L" in performer.bone_map:
        return rest_crouch(performer)
    return tracks.pegs["L"].span / float(character.leg_lengths[0])


def _mirror(part: str, clip: Array) -> Array:
    """(3,) the factor on a left joint's usual range. A knee folds the way that its rotations (F, 3, 3) do."""
    is_backward = kind_of(part) == "shin" and np.median(log(clip)[:, 1]) < -_BENT
    side = -1.0 if part.endswith(".R") else 1.0
    return np.array([side, -1.0 if is_backward else 1.0, side])


def _bends(tracks: PartTracks, part: str, performer: Performer) -> bool:
    """False for a toe bone that is too near the ankle to be a joint, or has no foot: it rides along instead."""
    if kind_of(part) != "toe":
        return True
    foot = part.replace("toe", "foot")
    return foot in performer.bone_map and bool(np.median(length(tracks.heads[part] - tracks.heads[foot])) > 0.06)


def _sole(tracks: PartTracks, frames: dict[str, Array], skin: dict[str, Array], side: str) -> Sole:
    foot, toe = f"foot.{side}", f"toe.{side}"
    toe_joint = typical(frames[foot], tracks.end(foot) - tracks.heads[foot])
    pieces = [skin[part] + shift for part, shift in ((foot, 0.0), (toe, toe_joint)) if part in skin]
    return fit_sole(toe_joint, toe in frames, np.concatenate(pieces) if foot in skin else None)


def _foot_boxes(sole: Sole, side: str, has_toe: bool) -> dict[str, Box]:
    half = np.array([(sole.ball[0] - sole.heel) / 2 + sole.radius, sole.half_width + 0.01, sole.depth / 2])
    boxes = {f"foot.{side}": Box(np.array([(sole.ball[0] + sole.heel) / 2, 0, -sole.depth / 2]), half)}
    if has_toe:
        reach = (sole.tip - sole.ball[0]) / 2
        boxes[f"toe.{side}"] = Box(np.array([reach, 0, 0]), np.array([reach, half[1], sole.radius]))
    return boxes
