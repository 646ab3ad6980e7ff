"""Grips, as the planner sees them: a fixed one is a contact that also pulls, and a prop is a force that is foreseen."""

from dataclasses import replace

import numpy as np

from ...body.kinematics import State
from ...control.observation import Observation
from ...control.tracking.plan_follower import PlanFollower
from ...job import Array
from ...maths.rotations import skew
from ...motion.reference import Reference
from ...planning.demands import carried_wrench
from ...planning.params import PlanParams
from ...planning.plan import Plan, build_plan
from ...planning.terrain import Terrain
from ...simulation.world import World

_WEIGHTLESS = 1e-9  # [kg] a hold with no load at all would be a grip on something fixed
_MARGIN = 0.3  # [s] around a window, from which a prop's acceleration is found


def plan_unladen(
    reference: Reference, terrain: Terrain, params: PlanParams | None = None, start: State | None = None
) -> Plan:
    """A plan that knows the props' weight, but is not changed for it: leaning against a load is left to the window."""
    laden = [each for each in reference.schedule if each.payload]
    light = reference.schedule.edited(laden, [replace(each, payload=_WEIGHTLESS) for each in laden])
    plan = build_plan(replace(reference, schedule=light), terrain, params or PlanParams(), start)
    for each in laden:
        plan.support.payloads[each.span, each.patch] = each.payload
    stances = reference.schedule.stances
    return replace(plan, reference=reference, schedule=reference.schedule.edited(stances, plan.schedule.stances))


def closed_hands(plan: Plan, world: World) -> Array:
    """(H,) bool for the character's pads."""
    character = plan.reference.character
    closed, hands = np.zeros(len(character.pads), bool), world.hands_of(character)
    for each in plan.schedule.holds:
        closed[each.patch - len(character.legs)] = each.grip is not None and hands[each.grip].state.grasp is not None
    return closed


def foreseen(held: Array, closed: Array) -> Array:
    """(B, H) the planned grips `held` (B, H), from now on, without those that should have closed and have not."""
    return held & (closed | ~held[0])


def _loads(plan: Plan, samples: Array, closed: Array) -> Array:
    """(B, H) [kg] that each pad is foreseen to carry at these samples."""
    loads = plan.support.payloads[samples, 2:]
    return loads * foreseen(loads > 0, closed)


def burden(plan: Plan, samples: Array, closed: Array, gravity: Array) -> Array:
    """(B, 6) the force and torque of the props on each kilogram of the body, at these B samples from now on."""
    dt, carried = plan.reference.dt, _loads(plan, samples, closed).any(axis=0)
    if not carried.any():
        return np.zeros((len(samples), 6))
    near = slice(max(samples.min() - round(_MARGIN / dt), 0), samples.max() + round(_MARGIN / dt))
    shares = plan.support.payloads[near, 2:] * carried / plan.reference.character.mass
    wrenches = carried_wrench(plan.pads.positions[near], shares, plan.centroid.com[near], gravity, dt)
    return np.roll(wrenches[samples - near.start], 3, axis=1)


def leans(follower: PlanFollower, samples: Array, closed: Array) -> Array:
    """(B, 3) [m] the level move that puts the centre of mass of body and props where the plan has the body's own."""
    plan = follower.plan
    loads = _loads(plan, samples, closed)
    loads *= plan is follower.main.plan  # a detour is planned with its load, and leans already
    moments = (loads[..., None] * (plan.centroid.com[samples, None] - plan.pads.positions[samples])).sum(axis=1)
    return moments * [1, 1, 0] / (plan.reference.character.mass + loads.sum(axis=1, keepdims=True))


def leaning_back(follower: PlanFollower, now: Observation, closed: Array) -> Observation:
    """The situation with the lean in its target, so that leaning against a load is not taken for toppling."""
    if not closed.any():
        return now
    com = now.target.com.copy()
    com[0] += leans(follower, np.array([now.sample]), closed)[0]
    return replace(now, target=replace(now.target, com=com))


def added_inertia(plan: Plan, samples: Array, closed: Array) -> Array | None:
    """(B, 6, 6) the force and torque that props take, on each kilogram of the body, to move and turn with it."""
    loads = _loads(plan, samples, closed)
    if not loads.any():
        return None
    arms = skew(plan.centroid.com[samples, None] - plan.pads.positions[samples])
    follows = np.concatenate([np.broadcast_to(np.eye(3), arms.shape), arms], axis=-1)
    return np.einsum("bh,bhki,bhkj->bij", loads / plan.reference.character.mass, follows, follows)
