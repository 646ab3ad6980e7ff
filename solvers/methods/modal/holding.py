"""Grips, as the planner sees them: a fixed one is a contact that also pulls, and a prop is a force that is foreseen."""

from dataclasses import replace

import numpy as np

from ...control.tracking.plan_follower import Observation, PlanFollower
from ...job import Array
from ...maths.rotations import skew
from ...motion.reference import Reference
from ...planning.pins import carried_wrench
from ...planning.plan import Plan
from ...simulation.world import World

_WEIGHTLESS = 1e-9  # [kg] a hold with no load at all would be a grip on something fixed
_MARGIN = 0.3  # [s] around a window, from which a prop's acceleration is found


def unladen(reference: Reference) -> Reference:
    """The reference with props that weigh nothing: leaning against a load is left to the window."""
    holds = tuple(replace(hold, load=_WEIGHTLESS) if hold.load else hold for hold in reference.holds)
    return replace(reference, holds=holds)


def laden(plan: Plan, reference: Reference) -> Plan:
    """A plan of the `unladen` reference, told what the props weigh but not changed for it."""
    loads = np.zeros_like(plan.pins.loads)
    for hold in reference.holds:
        loads[hold.span, hold.point - plan.pins.points[0]] += hold.load
    return replace(plan, reference=reference, pins=replace(plan.pins, loads=loads))


def closed_hands(plan: Plan, world: World) -> Array:
    """(H,) bool for the plan's pins."""
    closed, hands = np.zeros(len(plan.pins.points), bool), world.hands_of(plan.reference.character)
    for hold in plan.reference.holds:
        if hold.grip is not None and hold.grip in hands and hands[hold.grip].state.grasp is not None:
            closed[hold.point - plan.pins.points[0]] = True
    return closed


def foreseen(held: Array, closed: Array) -> Array:
    """(B, H) the planned grips `held` (B, H), from now on, without those that should have closed and have not."""
    return held & (closed | ~held[0])


def _loads(plan: Plan, samples: Array, closed: Array) -> Array:
    """(B, H) [kg] that each pin is foreseen to carry at these samples."""
    loads = plan.pins.loads[samples]
    return loads * foreseen(loads > 0, closed)


def burden(plan: Plan, samples: Array, closed: Array, gravity: Array) -> Array:
    """(B, 6) the force and torque of the props on each kilogram of the body, at these B samples from now on."""
    pins, dt, carried = plan.pins, plan.reference.dt, _loads(plan, samples, closed).any(axis=0)
    if not carried.any():
        return np.zeros((len(samples), 6))
    near = slice(max(samples.min() - round(_MARGIN / dt), 0), samples.max() + round(_MARGIN / dt))
    pins = replace(pins, positions=pins.positions[near], loads=pins.loads[near] * carried)
    wrenches = carried_wrench(pins, plan.centroid.com[near], gravity, dt, plan.reference.character.mass)
    return np.roll(wrenches[samples - near.start], 3, axis=1)


def leans(footwork: PlanFollower, samples: Array, closed: Array) -> Array:
    """(B, 3) [m] the level move that puts the centre of mass of body and props where the plan has the body's own."""
    plan = footwork.plan
    loads = _loads(plan, samples, closed)
    loads *= plan is footwork.main.plan  # a detour is planned with its load, and leans already
    moments = (loads[..., None] * (plan.centroid.com[samples, None] - plan.pins.positions[samples])).sum(axis=1)
    return moments * [1, 1, 0] / (plan.reference.character.mass + loads.sum(axis=1, keepdims=True))


def leaning_back(footwork: PlanFollower, now: Observation, closed: Array) -> Observation:
    """The situation with the lean in its target, so that leaning against a load is not taken for toppling."""
    if not closed.any():
        return now
    com = now.target.com.copy()
    com[0] += leans(footwork, np.array([now.sample]), closed)[0]
    return replace(now, target=replace(now.target, com=com))


def added_inertia(plan: Plan, samples: Array, closed: Array) -> Array | None:
    """(B, 6, 6) the force and torque that props take, on each kilogram of the body, to move and turn with it."""
    loads = _loads(plan, samples, closed)
    if not loads.any():
        return None
    arms = skew(plan.centroid.com[samples, None] - plan.pins.positions[samples])
    follows = np.concatenate([np.broadcast_to(np.eye(3), arms.shape), arms], axis=-1)
    return np.einsum("bh,bhki,bhkj->bij", loads / plan.reference.character.mass, follows, follows)
