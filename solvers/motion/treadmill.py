"""The travel that a gait keyed on the spot stands for: the one that holds its stance feet still."""

import numpy as np
from scipy.sparse import diags_array, eye_array
from scipy.sparse.linalg import spsolve

from ..job import SIDES, Array
from ..maths.signals import runs, smooth
from .landmarks import Landmarks
from .level import on_ground

_CONTACT_HEIGHT = 0.025  # of a leg's length
_LEAST_LIFT = 0.008  # of a leg's length; feet that never lift are being shoved along
_SHORTEST_STEP = 0.15  # of a leg's length
_LEAST_STANCE = 0.08  # share of the time
_WIDEST_TURN = 1.5  # [rad] of the hips
_WIDEST_TOLERANCE = 0.7  # of a stance foot's velocity, as a share of the travel's
_CLEAN_SCATTER = 0.05  # of the stance feet's velocities, as a share of the travel's
_SLOWEST_GAIT = 0.12  # [leg lengths / s]
_PAUSING = 1.6  # the ratio of a stance foot's usual speed by distance to that by time
_SMOOTHING = 0.12  # [s] over which the travel follows the feet
_WINDOW = 1.4  # [s] a slow stride
_BLEND = 0.7  # [s] for which a gait may fade in or out beyond its windows
_OTHER_GAIT = 1.5  # the ratio of two windows' speeds
_AT_REST = 0.15  # of the slowest gait's speed
_SHORTEST_REST = 0.3  # [s]
_GAIT_TOLERANCE = 0.25  # of a stance foot's velocity, as a share of the gait's


def treadmill_progress(frames: Array, points: Array, landmarks: Landmarks, fps: float) -> Array | None:
    """(S,) complex [m] how far a gait on the spot has got at each sample, cycle or not; None for any other clip."""
    if len(frames) < max(0.4 * fps, 4) or not is_on_the_spot(points, landmarks):
        return None
    rate = fps / (frames[1] - frames[0])
    velocity = treadmill_velocity(points, landmarks, rate)
    if velocity is None or abs(velocity.sum()) / rate < landmarks.leg:
        return None
    return np.concatenate([[0.0], np.cumsum(velocity)]) / rate


def is_on_the_spot(points: Array, landmarks: Landmarks) -> bool:
    """Whether the hips of landmarks (S, N, 3) only sway."""
    hips = on_ground(landmarks.hips(points))
    return bool(np.abs(hips - hips.mean()).max() <= 0.3 * landmarks.leg)


def treadmill_velocity(points: Array, landmarks: Landmarks, rate: float) -> Array | None:
    """(S - 1,) complex [m/s] between landmarks (S, N, 3) sampled `rate` times a second; None if it is no gait.

    Minimises  sum w |foot velocity + v|^2 + (smoothing dv/dt)^2,  where w says how surely a foot bears weight.
    The ends are joined, as those of a cycle are.
    """
    left_hip, right_hip = on_ground(points[:, landmarks.columns("thigh.L", "thigh.R")]).T
    if np.ptp(np.unwrap(np.angle(left_hip - right_hip))) > _WIDEST_TURN:
        return None
    forward = np.exp(1j * np.angle(-1j * (left_hip - right_hip).mean()))
    tracks, wanted, heights, is_left = _foot_motion(points, landmarks, rate)
    # A shuffle lifts its feet by less than a walk's feet roll.
    contact_height = np.clip(0.25 * heights.max(), 0.004, _CONTACT_HEIGHT)
    stance = _stance_weights(heights, is_left, contact_height)
    steady = _steady_velocity(wanted, stance, is_left, landmarks.leg) if heights.max() > _LEAST_LIFT else None
    tolerance = _WIDEST_TOLERANCE
    if steady is None:
        stance = _backward_strokes((on_ground(tracks) / forward).real / landmarks.leg, stance, is_left)
        steady = _steady_velocity(wanted, stance, is_left, landmarks.leg)
        if steady is None:
            return None
    else:
        # Feet keyed by hand swing through an arc, and are fastest at its bottom: the rest of it counts too.
        errors = np.where(stance > 0.5, np.abs(wanted / steady - 1), np.inf).min(axis=1)
        scatter = np.quantile(errors[np.isfinite(errors)], 0.75) if np.isfinite(errors).any() else 1.0
        tolerance = min(0.05 + 5 * scatter, tolerance)
        widening = 1 + 2 * np.clip((scatter - _CLEAN_SCATTER) / _CLEAN_SCATTER, 0, 1)
        stance = _stance_weights(
            heights, is_left, min(contact_height * widening, max(0.3 * heights.max(), contact_height))
        )
    # A foot that is low but heads the other way is a swing that drags.
    weights, loosely = (
        stance / (1 + (np.abs(wanted / steady - 1) / width) ** 4) for width in (tolerance, _WIDEST_TOLERANCE)
    )
    agreement = loosely.max(axis=1).mean()
    needed = _agreement_needed(tracks, is_left, steady, landmarks.leg) * stance.max(axis=1).mean()
    if agreement < max(_LEAST_STANCE, needed):
        return None
    return _smooth_fit(wanted, weights / weights.sum(axis=1).max(), _SMOOTHING * rate)


def _foot_motion(points: Array, landmarks: Landmarks, rate: float) -> tuple[Array, Array, Array, Array]:
    """Of the feet's K landmarks: their tracks (S, K, 3), the velocity (S - 1, K) complex [m/s] that would hold each
    still, their heights (S - 1, K) over their lowest in leg lengths, and which (K,) are on the left."""
    left, right = (landmarks.columns(f"foot.{side}", f"toe.{side}") for side in SIDES)
    tracks = points[:, left + right]
    heights = (tracks[1:, :, 2] + tracks[:-1, :, 2]) / 2
    heights = (heights - np.quantile(heights, 0.08, axis=0)) / landmarks.leg
    return tracks, -np.diff(on_ground(tracks), axis=0) * rate, heights, np.arange(tracks.shape[1]) < len(left)


def _agreement_needed(tracks: Array, is_left: Array, steady: complex, leg: float) -> float:
    """The share of the stance in which the feet must move at the travel's velocity.

    Long, even steps make a gait however they are keyed. A foot that lunges once is part of a throw or a fight.
    """
    lead = (on_ground(tracks[:, is_left][:, 0] - tracks[:, ~is_left][:, 0]) * abs(steady) / steady).real / leg
    if np.ptp(lead) > 2 * _SHORTEST_STEP and abs(np.mean(lead > (lead.max() + lead.min()) / 2) - 0.5) > 0.14:
        return 0.9
    return 0.4 if takes_even_steps(lead, 2 * _SHORTEST_STEP) else 0.68


def takes_even_steps(lead: Array, shortest: float) -> bool:
    """Each foot in turn gets about as far ahead of the other."""
    return bool(min(lead.max(), -lead.min()) > max(shortest, 0.43 * np.ptp(lead)))


def _steady_velocity(wanted: Array, stance: Array, is_left: Array, leg: float) -> complex | None:
    """What both feet agree on. In jumping jacks they slide opposite ways, and in a lunge only one does."""
    left, right = (_geometric_median(wanted[:, side], stance[:, side]) for side in (is_left, ~is_left))
    if min(abs(left), abs(right)) < _SLOWEST_GAIT * leg or abs(left - right) > 0.6 * abs(left + right):
        return None
    # A foot keyed by hand may pause at both ends of its stroke for longer than the stroke takes, but covers no ground.
    steady = (left + right) / 2
    stroke = _geometric_median(wanted, stance * np.maximum((wanted / steady).real, 0.0))
    return stroke if abs(stroke) > _PAUSING * abs(steady) else steady


def _backward_strokes(ahead: Array, low: Array, is_left: Array) -> Array:
    """Stance weights for legs that scissor without lifting: the foot going backwards bears the weight. Else zeros.

    `ahead` (S, K) is how far forward each point is, in leg lengths.
    """
    lead, speeds = ahead[:, is_left][:, 0] - ahead[:, ~is_left][:, 0], np.diff(ahead, axis=0)
    slides_when_low = np.average(np.abs(speeds), weights=low + 1e-12) > 0.7 * np.abs(speeds).mean()
    goes_back = np.where(is_left, -1, 1) * np.diff(lead)[:, None] > 0
    return goes_back * float(takes_even_steps(lead, _SHORTEST_STEP) and slides_when_low)


def _stance_weights(heights: Array, is_left: Array, scale: float) -> Array:
    """(S - 1, K) from 1 for a point at its lowest to 0 for one in the air, or on a foot that is."""
    low = np.exp(-((np.maximum(heights, 0.0) / scale) ** 2))
    higher = heights[:, is_left].min(axis=1) - heights[:, ~is_left].min(axis=1)
    return low / (1 + np.exp(np.clip(np.where(is_left, 1, -1) * higher[:, None] / scale - 1, -30, 30)))


def _geometric_median(velocities: Array, weights: Array) -> complex:
    """The weighted geometric median, by Weiszfeld's iteration."""
    centre = (velocities * weights).sum() / max(weights.sum(), 1e-12)
    softness = 0.1 * np.abs(velocities).mean() + 1e-9
    for _ in range(20):
        pulls = weights / (np.abs(velocities - centre) + softness)
        centre = (velocities * pulls).sum() / max(pulls.sum(), 1e-12)
    return complex(centre)


def _smooth_fit(wanted: Array, weights: Array, smoothing: float, is_cycle: bool = True) -> Array:
    """(S,) the velocity that best fits the `wanted` ones (S, K), smoothed over that many samples."""
    count = len(wanted)
    difference = eye_array(count, k=1) + eye_array(count, k=1 - count) - eye_array(count)
    difference = difference if is_cycle else difference.tocsr()[:-1]
    system = diags_array(weights.sum(axis=1)) + smoothing**2 * (difference.T @ difference)
    return spsolve(system.tocsc().astype(complex), (weights * wanted).sum(axis=1))


def changing_progress(frames: Array, points: Array, landmarks: Landmarks, fps: float) -> Array | None:
    """(S,) complex [m] how far the clip has got at each sample. None if it has no gait, or just the one throughout.

    No one velocity fits an idle that blends into a walk and then a run. So gaits are looked for in short windows, and
    around them the travel follows the stance feet at any speed from rest up to that gait's.
    """
    if len(frames) < _WINDOW * fps:
        return None
    rate = fps / (frames[1] - frames[0])
    if not (gaits := _gaits(points, landmarks, rate)):
        return None
    _, wanted, heights, is_left = _foot_motion(points, landmarks, rate)
    speeds = np.abs([*gaits.values()])
    rests = runs(np.abs(wanted).max(axis=1) < _AT_REST * speeds.min())
    middles, samples = np.array([*gaits]), np.arange(len(wanted))
    away = np.abs(samples[:, None] - middles).min(axis=1) / rate
    has_rest = any(end - start > _SHORTEST_REST * rate for start, end in rests)
    if not (has_rest or away.max() > _WINDOW / 2 + _BLEND or speeds.max() > _OTHER_GAIT * speeds.min()):
        return None
    steady = np.interp(samples, middles, [*gaits.values()])[:, None]
    shares = wanted / steady
    weights = _stance_weights(heights, is_left, _CONTACT_HEIGHT)
    weights /= 1 + (np.abs(shares - shares.real.clip(0, 1.2)) / _GAIT_TOLERANCE) ** 4
    # A foot that is about to land or has just left is low and slow as well, and must not hold the body back.
    weights *= np.exp(4 * (shares.real.clip(0, 1) - 1))
    weights /= smooth(weights.sum(axis=1), _SMOOTHING * rate)[:, None] + 1e-6
    outside = away > _WINDOW / 2 + _BLEND
    wanted[outside], weights[outside] = 0.0, 1.0
    velocity = _smooth_fit(wanted, weights, _SMOOTHING * rate / 2, is_cycle=False)
    return np.concatenate([[0.0], np.cumsum(velocity)]) / rate


def _gaits(points: Array, landmarks: Landmarks, rate: float) -> dict[float, complex]:
    """The velocity [m/s] of each window that is a gait on the spot, by its middle sample."""
    width, gaits = min(round(_WINDOW * rate), len(points)), {}
    for start in np.unique(np.linspace(0, len(points) - width, 1 + 4 * len(points) // width).astype(int)):
        window = points[start : start + width]
        velocity = treadmill_velocity(window, landmarks, rate) if is_on_the_spot(window, landmarks) else None
        if velocity is not None and abs(velocity.sum()) / rate > landmarks.leg / 2:
            gaits[start + width / 2] = complex(velocity.mean())
    return gaits
