"""The squash and stretch of the pelvis and the legs, which rigid links cannot carry, laid over their bones.

None of it moves a foot that touches something. Girth and the pelvis's scale are always the clip's. A leg that the clip
stretches beyond its links' reach, and a foot that it scales, do so only while that leg touches nothing.
"""

import numpy as np

from ..body.fit import Fit
from ..job import Array
from ..maths.rotations import affine, length, rotate, transposed
from ..maths.signals import run_times, smoothstep

_EASING = 0.1  # [s] from a touch, in which a leg takes on its stretch
_NOTICEABLE = 2e-3  # of a change in scale


def stretching(fit: Fit, frames: Array, scales: Array, ankles: Array, touching: Array, fps: float) -> dict[int, Array]:
    """Link -> the change (F, 4, 4) in the world of the bones on it, for those that have any.

    `frames` (F, L, 4, 4) are the simulated links. `scales` (F, L, 3, 3) are the clip's in those frames, as multiples of
    the usual, and `ankles` (F, K) [m] how far it has them from the hips. `touching` (F, L) is from the rollout.
    """
    character, changes = fit.character, {}
    turns, origins = frames[..., :3, :3], frames[..., :3, 3]
    is_scaled = np.abs(scales - np.eye(3)).max(axis=(0, 2, 3)) > _NOTICEABLE

    def change(link: int, scale: Array, centre: Array, shift: Array | float) -> Array:
        linear = turns[:, link] @ scale @ transposed(turns[:, link])
        return affine(linear, centre + shift - rotate(linear, centre))

    if is_scaled[0]:
        changes[0] = change(0, scales[:, 0], origins[:, 0] + rotate(turns[:, 0], fit.heads[0]), 0.0)
    for index, leg in enumerate(character.legs):
        links = [*leg.links, *([] if leg.toe is None else [leg.toe])]
        if not is_scaled[links].any():
            continue
        free = smoothstep(np.minimum(*run_times(~touching[:, links].any(axis=1), 1 / fps)) / _EASING)
        spans = length(character.offsets[list(leg.links[1:])])
        longer = np.minimum(scales[:, leg.links[:-1], 2, 2] @ spans, ankles[:, index]) / spans.sum()
        growth = free * np.maximum(longer - 1, 0.0)
        shifts = growth[:, None, None] * (origins - origins[:, [leg.thigh]])
        for link in leg.links[:-1]:
            girth = scales[:, link].copy()
            girth[:, 2] = girth[:, :, 2] = np.outer(1 + growth, [0, 0, 1])
            changes[link] = change(link, girth, origins[:, link], shifts[:, link])
        swell = np.eye(3) + free[:, None, None] * (scales[:, leg.foot] - np.eye(3))
        foot = change(leg.foot, swell, origins[:, leg.foot], shifts[:, leg.foot])
        changes |= dict.fromkeys(links[len(leg.links) - 1 :], foot)
    return changes
