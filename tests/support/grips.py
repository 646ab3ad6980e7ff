"""Jobs in which the mannequin grips a bar with both hands. `settings` are the Settings'; assist is off."""

from dataclasses import replace

from surefoot.sample_scenes.motions import gripping
from surefoot.solvers.job import Grip

from .performers import FPS, box, floor, job, performer


def _bar(centre, name, **fields):
    half = (gripping.BAR_RADIUS, 0.8, gripping.BAR_RADIUS)
    return box(centre - half, centre + half, name=name, **fields)


def _gripping(motion, seconds, name, start, settings, strength=Grip.strength):
    mannequin = performer(motion, seconds, **settings)
    frames = 1 + round(start * FPS), mannequin.frames[-1]
    return replace(mannequin, grips=tuple(Grip(f"hand.{side}", name, *frames, strength) for side in "LR"))


def chin_up_job(seconds=None, strength=Grip.strength, **settings):
    """Hangs from "Bar" throughout. The hips are keyed 0.45 m higher at 1.5 s, and down again at 3 s."""
    mannequin = _gripping("chin_up", seconds, "Bar", 0, settings, strength)
    return job(mannequin, colliders=[floor(), _bar(gripping.CHIN_UP_BAR, "Bar")])


def swing_job(seconds=None, **settings):
    """Takes off at 1.1 s, catches "Bar" at 1.3 s and swings until 5 s."""
    mannequin = _gripping("bar_swing", seconds, "Bar", gripping.CATCH, settings)
    return job(mannequin, colliders=[floor(), _bar(gripping.SWING_BAR, "Bar")])


def barbell_job(mass=30.0, seconds=None, **settings):
    """Takes "Barbell", of `mass` kg, from two stands at 1.3 s, and has it 0.28 m higher from 2.8 s until 4 s."""
    mannequin = _gripping("barbell_lift", seconds, "Barbell", gripping.PICK_UP, settings)
    x, _, top = gripping.BARBELL - (0, 0, gripping.BAR_RADIUS)
    stands = [
        box((x - 0.1, y - 0.04, 0), (x + 0.1, y + 0.04, top), name=f"Stand.{side}")
        for side, y in (("L", 0.6), ("R", -0.6))
    ]
    return job(mannequin, colliders=[floor(), _bar(gripping.BARBELL, "Barbell", mass=mass), *stands])
