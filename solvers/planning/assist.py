"""Assist as unknowns of the centroidal QP: a wrench w on the pelvis, linear between knots that each have a size s.

    minimise  price s + small squares of w and of its change,   where  |w| <= s shape  on every axis

A price on the size itself leaves it exactly zero wherever it does not pay, on all axes at once.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ..job import Array
from ..maths.rotations import skew
from ..maths.signals import differences
from .params import REPAIR


@dataclass(frozen=True)
class AssistOffer:
    """What a plan of N samples may take."""

    prices: Array  # (N,) for one m/s^2 at one sample; infinite where there is none
    most: float  # [m/s^2]
    shape: Array  # (6,) `Character.assist_shape`


def knot_spacing(dt: float) -> int:
    """[samples]"""
    return max(round(REPAIR.assist_knot / dt), 1)


class AssistTerms:
    """For M unknowns: the wrenches of all knots on offer, and then their sizes."""

    def __init__(self, offer: AssistOffer, levers: Array, dt: float) -> None:
        """`levers` (N, 3) [m] lead from the centre of mass to the pelvis."""
        count, every = len(offer.prices), knot_spacing(dt)
        knots = every * np.flatnonzero(np.isfinite(offer.prices[::every]))
        reach = np.arange(1 - every, every)
        hats = sparse.diags(1 - np.abs(reach) / every, reach, (count, count), "csc")[:, knots]
        self._spreading, sizes = sparse.kron(hats, np.diag(offer.shape), "csr"), sparse.identity(len(knots))
        prices, own = every * offer.prices[knots], sparse.identity(6 * len(knots))
        rough, (square, change) = sparse.kron(differences(count, 1) @ hats, sparse.identity(6)), REPAIR.assist_squares
        smooth = square * sparse.diags(prices.repeat(6)) + change * np.median(prices) * every * rough.T @ rough
        #: (M, M) and (M,) of the cost; (M,) the upper bounds; (12 K, M) rows that must not be above zero.
        self.squares, self.prices = sparse.block_diag([smooth, 1e-6 * sizes]), np.append(np.zeros(own.shape[0]), prices)
        self.upper = np.append(np.full(own.shape[0], np.inf), np.full(len(knots), offer.most))
        self.limits = sparse.bmat([[way * own, -sparse.kron(sizes, np.ones((6, 1)))] for way in (1, -1)])
        #: (6 (N - 2), M) the forces at the inner samples, and then the torques about the centre of mass.
        rows = 6 * np.arange(1, count - 1)[:, None] + np.arange(3)
        moving = np.tile(np.eye(6), (count, 1, 1))
        moving[:, :3, 3:] = skew(levers)
        self.effects = (sparse.block_diag(moving, "csr") @ self._spreading)[np.append(rows + 3, rows)]
        self.effects.resize((6 * count - 12, len(self.prices)))

    def wrenches(self, found: Array) -> Array:
        """(N, 6) torque and force per kilogram, from the unknowns (M,). What is slight is left to the controller."""
        knots = found[: self._spreading.shape[1]].reshape(-1, 6)
        knots = knots * (np.abs(knots).max(axis=1, keepdims=True) > REPAIR.least_assist)
        return (self._spreading @ knots.ravel()).reshape(-1, 6)
