"""Add steps that the clip does not have, for a character that is about to topple."""

from dataclasses import replace

import numpy as np

from ...body.leg_ik import Feet
from ...contacts.stances import Footprint, Stance
from ...maths.rotations import rotate
from ...motion.reference import Reference
from ..terrain import Terrain, motion_between
from .search import Footstep

_SWING = 0.3  # [s]
_PAUSE = 0.1  # [s] on both feet between steps
_LIFT = 0.045  # [m]
_STANCE_WIDTH = 0.2  # [m]

_Placed = list[tuple[Stance, Footstep]]


def with_extra_steps(
    reference: Reference, steps: list[Footstep], start: int, sides: tuple[int, ...], terrain: Terrain
) -> tuple[Reference, list[Footstep], int] | None:
    """As many of the steps as fit from sample `start`, and the sample by which they are done. None if none fits.

    A foot that is down steps on the spot. One that the clip holds in the air is put down for a while.
    """
    placed: _Placed = list(zip(reference.stances, steps, strict=True))
    swing, pause, done = round(_SWING / reference.dt), round(_PAUSE / reference.dt), 0
    ankles = reference.feet.ankles.copy()
    for side in sides:
        land = start + swing
        support, own = _covering(placed, 1 - side, start, land + 2), _covering(placed, side, start - 1, land + pause)
        if support is None:
            break
        if own is not None:
            stance, step = placed[own]
            placed[own : own + 1] = [
                (stance.part(stance.start, start), step),
                (stance.part(land, stance.end), later_footstep(step, stance.start, land, reference, terrain)),
            ]
            ankles[start:land, side, 2] += _LIFT * np.sin(np.pi * np.arange(1, swing + 1) / (swing + 1)) ** 2
        else:
            end = min(land + round(0.8 / reference.dt), len(reference))
            if any(stance.side == side and stance.start < end + swing and stance.end > start for stance, _ in placed):
                break
            placed.append(_beside(*placed[support], land, end))
        done, start = land, land + pause
    if not done:
        return None
    placed.sort(key=lambda pair: (pair[0].start, pair[0].end))
    feet = Feet(ankles, reference.feet.rotations, reference.feet.toes)
    return replace(reference, feet=feet, stances=tuple(pair[0] for pair in placed)), [pair[1] for pair in placed], done


def _covering(placed: _Placed, side: int, start: int, end: int) -> int | None:
    """The stance of that foot that lasts over all these samples."""
    return next((i for i, (s, _) in enumerate(placed) if s.side == side and s.start <= start and end <= s.end), None)


def later_footstep(step: Footstep, start: int, land: int, reference: Reference, terrain: Terrain) -> Footstep:
    """The same place on the ground, at a later sample."""
    if not terrain.is_animated(step.collider):
        return step
    moved = motion_between(
        terrain, step.collider, step.footprint.origin, reference.time(start), [reference.time(land)]
    )[0]
    origin = rotate(moved[:3, :3], step.footprint.origin) + moved[:3, 3]
    footprint = Footprint(origin, moved[:3, :3] @ step.footprint.rotation)
    moved_by = origin - step.footprint.origin
    return replace(step, footprint=footprint, shift=step.shift + moved_by, lift=step.lift + float(moved_by[2]))


def _beside(support: Stance, step: Footstep, start: int, end: int) -> tuple[Stance, Footstep]:
    across = _STANCE_WIDTH * (2 * support.side - 1)
    own, there = (
        replace(place, origin=place.origin + across * place.rotation[:, 1])
        for place in (support.footprint, step.footprint)
    )
    flat = np.zeros(end - start)
    return Stance(1 - support.side, start, end, own, flat, flat, np.zeros((end - start, 3))), replace(
        step, footprint=there
    )
