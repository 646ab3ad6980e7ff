"""Overlap and follow-through: what the arms, the head and the spine do when they are not held firmly to the keys.

A loose joint is only drawn to its key by a spring, which leaves the torque t that the keyed motion needs unmet. With
M the mass matrix of those joints, their deviation e from the keys obeys

    e'' + 2 damping rate e' + rate^2 e = -looseness M^-1 t

Gravity is not in t, since a relaxed person does not sag.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from ..body.character import Character
from ..body.dynamics import Inertia
from ..body.kinematics import Pose, displaced, place
from ..job import Array
from ..maths.rotations import exp, log, transposed
from ..maths.signals import smooth
from .floor_spans import floor_spans
from .reference import Reference

_PIECE = 128  # samples


@dataclass(frozen=True)
class FollowThroughParams:
    #: [1/s] for each kind of link. It falls along a limb, so that each joint breaks after the one before it.
    rates: dict[str, float] = field(
        default_factory=lambda: {"spine": 19, "chest": 16, "head": 11, "upper_arm": 14, "forearm": 11, "hand": 10}
    )
    usual_rate: float = 12.0
    damping: float = 0.5
    furthest: float = 0.5  # [rad]
    furthest_in_the_back: float = 0.15  # [rad] the feet must still be able to balance it
    firming: float = 0.15  # [s] the scale on which the body firms up to lean on something, or to hold it


FOLLOW_THROUGH = FollowThroughParams()


def with_follow_through(reference: Reference, looseness: Array) -> Reference:
    """`looseness` (N, L) is each link's, from 0 to 1. Legs keep to their keys, as does all that leans or holds."""
    character, poses, dt, params = reference.character, reference.poses, reference.dt, FOLLOW_THROUGH
    is_busy = (reference.schedule.index[:, len(character.legs) :] >= 0).any(axis=1)
    for begins, ends in floor_spans(reference):
        times = reference.time(np.arange(len(poses)))
        is_busy |= (begins <= times) & (times < ends)
    on_legs = character.ancestry[:, [leg.thigh for leg in character.legs]].any(axis=1)
    carries_legs = character.ancestry[character.feet].any(axis=0)
    links = character.dof_links
    dofs = np.flatnonzero((~on_legs & ~carries_legs & (looseness > 0).any(axis=0))[links] & (links > 0))
    if not len(dofs):
        return reference
    free = 1 - np.minimum(2 * smooth(is_busy.astype(float), params.firming / dt), 1.0)
    kinds = [character.links[link].kind for link in links[dofs]]
    rates = np.array([params.rates.get(kind, params.usual_rate) for kind in kinds])
    furthest = np.where(np.isin(kinds, ("spine", "chest")), params.furthest_in_the_back, params.furthest)
    changes, (error, speed) = np.zeros((len(poses), character.dof_count)), np.zeros((2, len(dofs)))
    for sample, drive in enumerate(_unmet(character, poses, dofs, dt) * looseness[:, links[dofs]]):
        changes[sample, dofs] = free[sample] * furthest * np.tanh(error / furthest)
        speed = (speed - dt * (drive + rates * rates * error)) / (1 + 2 * dt * params.damping * rates)
        error = error + dt * speed
    joints = displaced(character, poses, changes).joints
    for link in np.unique(links[dofs]):  # an elbow stops at straight
        joint = character.links[link].joint
        angles = log(transposed(joint.centre) @ joints[:, link])
        joints[:, link] = joint.centre @ exp(angles.clip(joint.lower, joint.upper))
    return replace(reference, poses=Pose(poses.root, joints))


def _unmet(character: Character, poses: Pose, dofs: Array, dt: float) -> Array:
    """(N, len(dofs)) [rad/s^2] M^-1 t, with the links as point masses in t."""
    links = np.arange(len(character.links))
    centres = place(character, poses).points(links, character.coms)
    forces = character.masses[:, None] * np.pad(np.diff(centres, 2, axis=0), ((1, 1), (0, 0), (0, 0))) / dt**2
    unmet = np.zeros((len(poses), len(dofs)))
    for span in (slice(first, first + _PIECE) for first in range(0, len(poses), _PIECE)):
        inertia = Inertia(character, poses[span])
        torques = np.einsum("nlia,nli->na", inertia.point_jacobians(links, centres[span])[..., dofs], forces[span])
        unmet[span] = np.linalg.solve(inertia.mass_matrix[:, dofs[:, None], dofs], torques[..., None])[..., 0]
    return unmet
