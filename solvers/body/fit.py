"""Fit a character to a rig and its clip."""

from dataclasses import dataclass, replace

import numpy as np

from ..errors import SurefootError
from ..job import PARTS, SIDES, Array, Performer
from ..maths.rotations import exp, length, log, rotate, transposed
from .anatomy import SEGMENTS, kind_of, parent_of
from .bones import PartTracks, link_axes, part_tracks, typical
from .bulk import Box, fit_sole, mesh_box, part_masses, skeleton_boxes, skin_points
from .character import Capsule, Character, ContactPoints, Leg, Link, Sole
from .flat_feet import flat_feet
from .kinematics import Pose, joints_from_world
from .strength import strengthened

_LIMIT_MARGIN = np.radians(8)  # beyond the clip's own range
_MIRROR = np.array([-1.0, 1.0, -1.0])  # a rotation vector, from the left side to the right


@dataclass(frozen=True)
class Fit:
    """A character, the clip on it, and what ties its links to the rig's bones."""

    character: Character
    poses: Pose  # (F,) the clip
    ankles: Array  # (F, 2, 3) [m] where the rig has them, which a stretching leg makes differ from `poses`
    axes: Array  # (L, 3, 3) each link's frame in its bone's frame
    heads: Array  # (L, 3) [m] each bone's head in its link's frame


def fit_character(performer: Performer, matrices: Array, fps: float) -> Fit:
    """Build the character for bone matrices (F, B, 4, 4) at about the standard size."""
    if not (most := performer.settings.max_strength) >= 1:
        raise SurefootError(f'Most Strength of "{performer.name}" is {most:g}; set it to 1 or more.')
    tracks = part_tracks(performer, matrices)
    flat = flat_feet(performer, tracks, fps)
    parts = [part for part in PARTS if part in tracks.heads and _bends(tracks, part, performer)]
    axes = link_axes(tracks, parts, flat)
    frames = {part: tracks.rotations[part] @ axes[part] for part in parts}
    skin = skin_points(performer, matrices, tracks, frames)
    soles = {side: _sole(tracks, frames, skin, side) for side in SIDES}
    boxes = skeleton_boxes(tracks, frames)
    boxes |= {part: mesh_box(points, boxes[part], part) for part, points in skin.items()}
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
        links.append(_link(part, int(parent), offset, boxes[part], masses[part], performer.settings.mass, joints[:, i]))
    poses = Pose(origins["pelvis"], joints)
    character = replace(_with_feet(performer.name, links, soles), max_strength=performer.settings.max_strength)
    character = strengthened(character, poses, fps)
    ankles = np.stack([tracks.heads[f"foot.{side}"] for side in SIDES], axis=1)
    return Fit(character, poses, ankles, np.array([axes[part] for part in parts]), heads)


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


def _link(part: str, parent: int, offset: Array, box: Box, mass: float, body_mass: float, clip: Array) -> Link:
    """A link whose joint limits are a human's, widened to the joint's rotations in the clip (F, 3, 3)."""
    segment = SEGMENTS[kind_of(part)]
    side = _MIRROR if part.endswith(".R") else np.ones(3)
    centre = exp(np.radians(segment.centre) * side)
    used = log(transposed(centre) @ clip)
    ends = np.radians([segment.lower, segment.upper]) * side
    squares, torque = box.half**2, np.array(segment.torque) * body_mass
    return Link(
        part=part,
        parent=parent,
        offset=offset,
        mass=mass,
        com=box.centre,
        inertia=np.maximum(mass * (squares.sum() - squares) / 3.5, segment.least_inertia * body_mass),
        shapes=(box.capsule(),),
        torque_limit=torque,
        wanted_torque=torque,
        athlete_torque=torque,
        centre=centre,
        lower=np.minimum(ends.min(axis=0), used.min(axis=0) - _LIMIT_MARGIN),
        upper=np.maximum(ends.max(axis=0), used.max(axis=0) + _LIMIT_MARGIN),
    )


def _with_feet(name: str, links: list[Link], soles: dict[str, Sole]) -> Character:
    """Give the feet their spheres: a pair each under the heel, the ball and the toe's tip."""
    index, legs = {link.part: i for i, link in enumerate(links)}, []
    spheres: list[tuple[int, Array, float]] = []
    for side, sole in soles.items():
        thigh, shin, foot, toe = (
            index[f"thigh.{side}"],
            index[f"shin.{side}"],
            index[f"foot.{side}"],
            index.get(f"toe.{side}"),
        )
        # The ball's pair is on the toe, so that the toe joint stays still while the heel lifts.
        pairs = (
            [(foot, sole.heel), (foot, sole.tip)]
            if toe is None
            else [(foot, sole.heel), (toe, sole.ball[0]), (toe, sole.tip)]
        )
        first = len(spheres)
        for link, x in pairs:
            origin = links[link].offset if link == toe else 0.0
            for y in (sole.half_width, -sole.half_width):
                spheres.append((link, np.array([x, y, sole.radius - sole.depth]) - origin, sole.radius))
        legs.append(Leg(thigh, shin, foot, toe, sole, np.arange(first, len(spheres)), 1 if side == "L" else -1))
        for link in {link for link, _ in pairs}:
            own = tuple(Capsule(centre, centre, radius) for owner, centre, radius in spheres if owner == link)
            links[link] = replace(links[link], shapes=own)
        lift = sole.radius + 0.012 - sole.depth  # clear of the ground, but there for an edge between the spheres
        instep = Capsule(np.array([sole.heel + 0.01, 0, lift]), np.array([sole.ball[0] - 0.02, 0, lift]), sole.radius)
        links[foot] = replace(links[foot], shapes=(*links[foot].shapes, instep))
        links[shin] = replace(links[shin], shapes=(_off_the_ground(links[shin].shapes[0], links[foot].offset, sole),))
    owners, centres, radii = zip(*spheres, strict=True)
    return Character(name, tuple(links), (legs[0], legs[1]), ContactPoints(*map(np.array, (owners, centres, radii))))


def _off_the_ground(shin: Capsule, ankle: Array, sole: Sole) -> Capsule:
    """The shin's capsule, laid along the bone and ending high enough never to scrape before the sole does."""
    span = float(length(ankle))
    radius = min(shin.radius, 0.3 * span)
    return Capsule(0.1 * ankle, ankle * max(0.1, 1 - max(2 * radius - sole.depth + 0.02, 0.03) / span), radius)
