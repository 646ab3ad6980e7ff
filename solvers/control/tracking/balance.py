"""Balance by the capture point: the momentum that the body is to have, and how much that matters."""

import math

import numpy as np

from ...job import Array
from ..observation import Observation
from ..params import TrackingParams
from .plan_follower import PlanFollower


def urgency(now: Observation, follower: PlanFollower, params: TrackingParams) -> float:
    """A factor above 1 in a stumble or under a push. The centre of mass then comes before an upright trunk."""
    trouble = max(follower.capture_error / params.stumble_error, math.hypot(*now.push.tolist()) / params.stumble_push)
    return 1 + params.stumble_priority * min(trouble, 1.0) ** 2


def _launch(now: Observation, follower: PlanFollower, params: TrackingParams) -> float:
    """A factor above 1 before a flight, since the momentum that a take-off leaves cannot be undone in the air."""
    return 1 + params.launch_priority * float(follower.course.launching[now.sample])


def momentum_weights(now: Observation, follower: PlanFollower, bulk: float, params: TrackingParams) -> Array:
    """(6,) angular and then linear. `bulk` is the body's spread, as a multiple of a person's."""
    launch, urgent = _launch(now, follower, params), math.sqrt(urgency(now, follower, params))
    spin, level = launch * params.spin_weight / bulk / urgent, params.com_weight * urgent
    if follower.course.is_spinning[now.sample]:
        spin *= params.spinning_weight
    return np.array([spin, spin, spin, level, level, launch * params.height_weight * urgent])


def momentum_rates(now: Observation, follower: PlanFollower, lift: float, params: TrackingParams) -> Array:
    """(6,) wanted rates of angular and then linear momentum, for each kilogram.

    `lift` [m/s^2] is the acceleration of the follower's `rise`.
    """
    dynamics, target, steps, (rise, rising) = now.dynamics, now.target, follower.steps, follower.rise
    (x, y, z), (u, v, w), (ax, ay, az) = target.com.tolist()
    (cx, cy, cz), (cu, cv, cw) = dynamics.com.tolist(), dynamics.com_velocity.tolist()
    is_free = params.is_carried or not follower.course.is_supported[now.sample]
    shift = follower.steps.aimed(now.sample) if is_free else follower.support_shift(now)
    error = complex(cx - x, cy - y) - complex(*shift.tolist()[:2])
    if now.is_braced or params.is_carried or (now.contacts.is_empty and now.plan.reference.assist is not None):
        level = -params.braced_rate * (params.braced_rate * error + 2 * complex(cu - u, cv - v))
    else:
        gain = params.spinning_gain if follower.course.is_spinning[now.sample] else params.pressure_gain
        nudge = steps.residual * min(gain, params.pressure_range / (abs(steps.residual) + 1e-9))
        # While a step is out of its place the ankles lean on the error too, or a stumble would run on for ever.
        nudge += steps.stride * min(params.braking, params.braking_range / (abs(steps.stride) + 1e-9))
        # While the torques are held the body moves on over its feet, and that alone speeds it up.
        level = float(follower.course.capture.stiffness[now.sample]) * (error - nudge - complex(cu, cv) * now.hold / 2)
    level += complex(ax, ay) - params.resistance * complex(*now.push.tolist()[:2])
    up = az + lift + params.height_rate * (params.height_rate * (rise + z - cz) - 2 * (cw - follower.pace * w - rising))
    lag = target.spin[0] - dynamics.momentum[:3] / dynamics.character.mass
    spin = target.spin[1] + _launch(now, follower, params) * params.spin_damping * lag
    return np.array([*spin.tolist(), level.real, level.imag, up])
