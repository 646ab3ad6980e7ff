"""Smoothing, resampling and masks. Time runs along the first axis."""

import numpy as np
from qpsolvers import solve_qp
from scipy import sparse
from scipy.interpolate import CubicSpline
from scipy.ndimage import gaussian_filter1d

from ..job import Array
from .rotations import from_xyzw, to_xyzw, unit

_SHORT = 80  # samples up to which sparse matrices cost more than they save


def smoothstep(x: Array | float) -> Array:
    """0 up to x = 0, 1 from x = 1, and smooth between."""
    x = np.clip(x, 0.0, 1.0)
    return x * x * (3 - 2 * x)


def smooth(values: Array, sigma: float) -> Array:
    """Gaussian filter of `sigma` samples that keeps the trend at both ends."""
    pad = int(4 * sigma) + 1
    padded = np.pad(values, [(pad, pad)] + [(0, 0)] * (values.ndim - 1), mode="reflect", reflect_type="odd")
    return gaussian_filter1d(padded, sigma, axis=0)[pad:-pad]


def denoised(values: Array, sigma: float) -> Array:
    """Like `smooth`, but peaks keep their height: what the filter took away is smoothed and put back."""
    once = smooth(values, sigma)
    return once + smooth(values - once, sigma)


def resampled(values: Array, at: Array, sigma: float = 0.0) -> Array:
    """A cubic spline through the samples, read at fractional indices `at`, then denoised over `sigma` of those."""
    read = CubicSpline(np.arange(len(values)), values, bc_type="natural")(at)
    return denoised(read, sigma) if sigma else read


def resampled_rotations(rotations: Array, at: Array, sigma: float = 0.0) -> Array:
    """`resampled` for (N, ..., 3, 3)."""
    quaternions = to_xyzw(rotations)
    flips = np.cumprod(np.copysign(1.0, (quaternions[1:] * quaternions[:-1]).sum(axis=-1)), axis=0)
    quaternions[1:] *= flips[..., None]
    return from_xyzw(unit(resampled(quaternions, at, sigma)))


def runs(mask: Array) -> list[tuple[int, int]]:
    """The start and the exclusive end of each stretch of True."""
    edges = np.flatnonzero(np.diff(mask.astype(int), prepend=0, append=0)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def run_times(mask: Array, dt: float) -> tuple[Array, Array]:
    """(N,) [s] since each stretch of True began and until it ends; long, where the samples cut it off."""
    since, until = np.zeros((2, len(mask)))
    for start, end in runs(mask):
        times = np.arange(end - start) * dt
        since[start:end], until[start:end] = times + (start == 0), times[::-1] + (end == len(mask))
    return since, until


def bridged(values: Array, known: Array) -> Array:
    """`values` (N, K) with straight lines across the samples that are not `known` (N,)."""
    at = np.flatnonzero(known)
    return np.stack([np.interp(np.arange(len(values)), at, column) for column in values[at].T], axis=1)


def differences(count: int, order: int, width: int = 1) -> sparse.csc_matrix:
    """(count - order, count) times `width`: takes samples of that many numbers to their differences of that order."""
    taps, shape = np.diff(np.eye(order + 1), order, axis=0)[0], (width * (count - order), width * count)
    return sparse.diags(taps, width * np.arange(order + 1), shape, format="csc")


def smooth_above(floor: Array, width: float, pinned: Array | None = None) -> Array:
    """The smoothest small curve (N,) that is above `floor` and 0, and is 0 where `pinned`.

    It rises and falls over about `width` samples.
    """
    free = np.ones(len(floor), bool) if pinned is None else ~pinned
    curve = np.zeros(len(floor))
    if floor[free].max(initial=0.0) > 1e-5:
        if len(floor) <= _SHORT:
            bend, eye, solver = np.diff(np.eye(len(floor)), 2, axis=0), np.eye(len(floor)), "daqp"
        else:
            bend, eye, solver = differences(len(floor), 2), sparse.identity(len(floor), format="csc"), "piqp"
        cost = (eye + bend.T @ bend * (width / 2) ** 4)[free][:, free]
        least = np.maximum(floor[free], 0.0)
        found = solve_qp(cost, np.zeros(len(least)), lb=least, solver=solver)
        curve[free] = least if found is None else found
    return curve
