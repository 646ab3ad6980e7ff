"""What the viewport's overlays show of a rollout."""

import numpy as np

from ..body.anatomy import STANDARD_GRAVITY
from ..body.character import Character
from ..body.kinematics import Placement, Pose, centre_of_mass, contact_centres, place
from ..body.parts import Leg
from ..control.controller import Moment, Phase
from ..job import Array, Traces, Vector
from ..maths.rotations import unit
from ..maths.signals import runs
from ..rollout.rollout import Actor

_BEARING = 0.03  # [body weights] on a foot that is down
_TOUCHING = 0.004  # [m] further from the surface than its link's nearest, a sphere bears much less


def trace(actor: Actor, poses: Pose, first_frame: int, scale: float) -> Traces:
    """`poses` (F,) are those of the actor's first F moments, in a world `scale` times the job's."""
    character = actor.multibody.character
    placement = place(character, poses)
    rows, links, forces = _link_forces(character, actor.moments[: len(poses)])
    upright = np.array([moment.phase is not Phase.FALLEN for moment in actor.moments[: len(poses)]])
    stances = [
        (_footprint(leg, placement, start, end), (first_frame + start, first_frame + end - 1))
        for leg in character.legs
        for start, end in runs(_bears(leg, rows, links, forces, len(poses)) & upright)
        if end - start > 1
    ]
    return Traces(
        centre_of_mass=centre_of_mass(character, placement) / scale,
        footprints=np.reshape([corners for corners, _ in stances], (-1, 4, 3)) / scale,
        footprint_frames=np.reshape([frames for _, frames in stances], (-1, 2)),
        force_frames=first_frame + rows,
        force_points=_pressed_points(character, placement, rows, links, forces) / scale,
        forces=forces,
    )


def _link_forces(character: Character, moments: list[Moment]) -> tuple[Array, Array, Array]:
    """For each link that is touched on a frame: the frame's row (K,), the link (K,), and the normal force (K, 3).

    Forces are in body weights on Earth, whatever the scene's gravity.
    """
    sums: dict[tuple[int, int], Vector] = {}
    for row, moment in enumerate(moments):
        for touch in moment.touches:
            (x, y, z), (u, v, w), force = sums.get((row, touch.link), (0, 0, 0)), touch.normal, touch.force
            sums[row, touch.link] = x + force * u, y + force * v, z + force * w
    rows, links = np.array(list(sums), int).reshape(-1, 2).T
    return rows, links, np.reshape(list(sums.values()), (-1, 3)) / (STANDARD_GRAVITY * character.mass)


def _bears(leg: Leg, rows: Array, links: Array, forces: Array, count: int) -> Array:
    """(F,) whether the foot is down. A contact's force flickers, so a gap of one frame is closed."""
    own = (links == leg.foot) | (links == (leg.foot if leg.toe is None else leg.toe))
    down = np.bincount(rows[own], forces[own, 2], count) > _BEARING
    down[1:-1] |= down[:-2] & down[2:]
    return down


def _footprint(leg: Leg, placement: Placement, start: int, end: int) -> Array:
    """(4, 3) the sole's corners on the frame of the stance on which the foot turns least."""
    rotations = placement.rotations[start:end, leg.foot]
    row = start + int(np.abs(np.diff(rotations, axis=0)).sum(axis=(1, 2)).argmin())
    sole = leg.sole
    back, front, side = sole.heel - sole.radius, sole.tip + sole.radius, sole.half_width + sole.radius
    corners = np.array([(x, y, -sole.depth) for x, y in ((back, -side), (front, -side), (front, side), (back, side))])
    return placement.origins[row, leg.foot] + corners @ placement.rotations[row, leg.foot].T


def _pressed_points(character: Character, placement: Placement, rows: Array, links: Array, forces: Array) -> Array:
    """(K, 3) about where each force acts: under the link's contact spheres that are deepest, or else at its centre."""
    normals = unit(forces)
    undersides = contact_centres(character, placement)[rows] - character.points.radii[:, None] * normals[:, None]
    own = character.points.links == links[:, None]
    heights = np.where(own, (undersides * normals[:, None]).sum(axis=2), 1e9)
    weights = np.exp((heights.min(axis=1, keepdims=True) - heights) / _TOUCHING)
    pressed = (weights[..., None] * undersides).sum(axis=1) / weights.sum(axis=1, keepdims=True)
    centres = placement.points(np.arange(len(character.links)), character.coms)[rows, links]
    return np.where(own.any(axis=1, keepdims=True), pressed, centres)
