"""Spins, kicks, drags, skids, stairs and a seat, keyed by eye as an animator would: near balance, but not exact."""

from dataclasses import replace

import numpy as np
from surefoot.sample_scenes.motions.keys import keyed
from surefoot.sample_scenes.motions.pose import Pose, rolled_ankle, turn, vectors
from surefoot.sample_scenes.motions.standing import UPRIGHT
from surefoot.sample_scenes.skeleton import BONES
from surefoot.solvers.maths.rotations import rotate

from .performers import FPS, box, floor, job, performer, stairs

BALL = BONES["toe.L"].head[0] - BONES["foot.L"].head[0]  # [m] ahead of the ankle


class Curves:
    """Calling it with keys gives their curve on every frame."""

    def __init__(self, seconds):
        self.times = np.arange(round(seconds * FPS) + 1) / FPS

    def __call__(self, keys, slopes=None):
        return keyed(keys, self.times, slopes)

    def foot(self, x, y, z=0.0, yaw=0.0, pitch=0.0):
        """The arguments of `Pose.set_leg`, for a foot whose ball is there."""
        x, y, z, yaw, pitch = np.broadcast_arrays(x, y, z, yaw, pitch, self.times)[:5]
        ankle = vectors(x, y, z) + rotate(turn(yaw=yaw), rolled_ankle(pitch) - [BALL, 0, 0])
        return ankle, pitch, np.minimum(pitch, 0.0), yaw


def _job(centre, hips, chest, left, right, colliders, arms=(1.0, 12.0, 0.0), **settings):
    """The body has its centre of mass at `centre`, and these turns of its hips and chest."""
    pose = Pose(centre.copy(), hips)
    pose.set_trunk(chest, chest)
    for _ in range(20):
        for side, foot in (("L", left), ("R", right)):
            pose.set_arm(side, *arms)
            pose.set_leg(side, *foot)
        pose.hips = pose.hips + centre - pose.centre_of_mass()
    clip = performer("stand", (len(centre) - 1) / FPS, **settings)
    return job(replace(clip, matrices=pose.matrices()), colliders=colliders)


def pirouette(degrees=360.0, seconds=None, **settings):
    """To the left on the left ball, with the right foot drawn up. It leaves both feet at 1 s."""
    end = 1.0 + (seconds or 0.5 + degrees / 900)
    key, speed = Curves(end + 1.2), degrees / (end - 1.0)
    yaw = key({0.2: 0, 0.6: -20, 1.0: 25, end: degrees - 10, end + 0.3: degrees}, {1.0: 0.7 * speed, end: 0.4 * speed})
    spin = key({1.0: 0, 1.2: 0.22 * speed, end: degrees}, {1.2: 1.1 * speed})
    up = key({0.95: 0, 1.25: 1, end - 0.25: 1, end + 0.05: 0})
    left = key.foot(0.0, 0.0, yaw=spin, pitch=25 * up)
    drawn = key({1.0: 0, 1.3: 1, end - 0.3: 1, end: 0})
    x, y, _ = rotate(turn(yaw=spin), vectors(-0.1 + 0.15 * drawn, -0.3 + 0.15 * drawn, 0.0)).T
    right = key.foot(x, y, 0.25 * drawn, spin, 30 * drawn)
    over = key({0.3: 0, 1.15: 1, end - 0.15: 1, end + 0.5: 0})
    centre = rotate(turn(yaw=spin), vectors(-0.11 * (1 - over), -0.15 * (1 - over), UPRIGHT - 0.05 + 0.07 * up))
    arms = 30.0, 20 + 60 * drawn, 50 - 35 * drawn
    return _job(centre, turn(yaw=yaw), turn(3.0, yaw=yaw), left, right, [floor()], arms, **settings)


def roundhouse(seconds=0.45, **settings):
    """The right foot comes round from behind to waist height in `seconds`, and lands ahead, the body half turned."""
    hit, down = 0.9 + seconds, 0.9 + 2.1 * seconds
    key = Curves(down + 1.0)
    yaw = key({0.2: -15, 0.5: -25, 0.9: 15, hit: 85, down: 135, down + 0.4: 145})
    out = key({0.9: 0, hit: 1, down: 0})
    bearing = np.radians(key({0.9: -140, hit: 0, down: 45}))
    reach = key({0.9: 0.42, 0.9 + 0.5 * seconds: 0.4, hit: 0.78, hit + 0.6 * seconds: 0.4, down: 0.4})
    heel = key({0.8: 0, 1.0: 12, down - 0.1: 12, down + 0.1: 0})
    left = key.foot(0.0, 0.0, yaw=key({0.85: 0, hit: 115, down: 155}), pitch=heel)
    turned = key({0.9: -20, hit: 80, down: 135})
    right = key.foot(reach * np.cos(bearing), reach * np.sin(bearing), 0.85 * out, turned, 50 * out)
    x, y = (key({0.3: a, 1.1: 0, down - 0.25: 0, down + 0.4: b}) for a, b in ((-0.24, 0.2), (-0.12, 0.08)))
    hips, chest = turn(roll=-35 * out, yaw=yaw), turn(roll=-35 * out, yaw=yaw - 25 * out)
    centre = vectors(x, y, UPRIGHT - 0.06 + 0.08 * out)
    return _job(centre, hips, chest, left, right, [floor()], (30.0, 100.0, 15.0), **settings)


def foot_drag(seconds=0.8, pitch=25.0, colliders=None, **settings):
    """Twice: a step with the left foot, and from 1.3 s on the right one is dragged 0.4 m up to it in `seconds`."""
    lap = 1.2 + seconds
    key = Curves(2 * lap + 0.7)

    def twice(keys, gain=0.0):
        return key({time + n * lap: value + n * gain for time, value in keys.items() for n in (0, 1)})

    left = key.foot(twice({0.5: 0, 1.0: 0.4}, 0.4), 0.1, twice({0.5: 0, 0.75: 0.06, 1.0: 0}))
    heel = twice({1.0: 0, 1.3: pitch, 1.1 + seconds: pitch, 1.4 + seconds: 0})
    right = key.foot(twice({1.3: 0, 1.3 + seconds: 0.4}, 0.4), -0.1, pitch=heel)
    sway = twice({0.15: 0.03, 0.6: -0.06, 0.85: -0.05, 1.35: 0.08, 1.1 + seconds: 0.08})
    centre = vectors(twice({0.5: -0.09, 1.5: 0.29}, 0.4), sway, UPRIGHT - 0.09)
    return _job(centre, turn(4.0), turn(8.0), left, right, colliders or [floor()], **settings)


def slide_apart(friction=0.4, **settings):
    """From 0.8 s to 2 s the right foot slides 0.55 m out to the side, with the body midway between the feet."""
    key = Curves(2.8)
    out = key({0.8: 0, 2.0: 0.55})
    centre = vectors(-0.09, -out / 2, UPRIGHT - 0.02 - 0.2 * out)
    left, right = key.foot(0.0, 0.12), key.foot(0.0, -0.12 - out)
    return _job(centre, turn(3.0), turn(5.0), left, right, [floor(friction=friction)], (10.0, 20.0, 30.0), **settings)


def skid(speed=3.0, seconds=0.8, friction=0.4, **settings):
    """Drops at `speed` [m/s] onto both feet, the left ahead, and slides evenly to a stop in `seconds`."""
    land = 0.15
    stop, way = land + seconds, speed * seconds / 2
    key = Curves(stop + 1.2)
    x = key({0: -speed * land, land: 0, stop: way}, {0: speed, land: speed})
    lift, back = key({0: 0.08, land: 0}, {land: -0.8}), key({stop - 0.3: 1, stop + 0.3: 0})
    height = UPRIGHT + key({0: -0.05, land: -0.16, land + 0.25: -0.25, stop: -0.2, stop + 0.8: -0.08}, {land: -1.3})
    centre = vectors(x - 0.08 - 0.06 * speed / seconds * back, 0.0, height)
    left, right = key.foot(x + 0.2, 0.13, lift), key.foot(x - 0.2, -0.13, lift, -20.0)
    ground = [floor(friction=friction)]
    return _job(centre, turn(5 - 10 * back), turn(15 - 10 * back), left, right, ground, (30.0, 30.0, 35.0), **settings)


def stair_climb(rise=0.18, period=0.8, count=4, **settings):
    """A tread a step, on the very stairs that it was keyed for. They go down if `rise` [m] is negative."""
    key, tread = Curves(1.4 + (count + 1) * period), 0.32
    feet = []
    for first, y in ((1, 0.1), (2, -0.1)):
        x, z, at = {}, {}, 0
        for step in range(first, count + 2, 2):
            start, to = 0.6 + (step - 1) * period, min(step, count)
            end, top = start + 0.75 * period, max(rise * at, rise * to) + 0.04
            x |= {start: tread * at, end: tread * to}
            z |= {start: rise * at, start + (0.55 if rise > 0 else 0.2) * period: top, end: rise * to}
            at = to
        feet.append(key.foot(key(x), y, key(z)))
    steps = key(
        {0.6: 0, 0.6 + 1.1 * period: 0.75, 0.6 + count * period: count - 0.35, 0.8 + (count + 1) * period: count}
    )
    sway = key({0: 0, **{0.6 + (n + 0.35) * period: -0.05 * (-1) ** n for n in range(count + 1)}, key.times[-1]: 0})
    centre = vectors(tread * steps - 0.08, sway, UPRIGHT - 0.13 + rise * steps)
    return _job(centre, turn(5.0), turn(10.0), *feet, [stairs(rise, tread, count, 0.1)], **settings)


def foot_on_a_box(height=0.3, **settings):
    """Has its left foot on a box from 1.5 s to 3.5 s, and leans towards it meanwhile."""
    key = Curves(5.0)
    x, z = key({0.8: 0, 1.5: 0.5, 3.5: 0.5, 4.2: 0}), key({0.6: 0, 1.2: 0.38, 1.5: 0.3, 3.5: 0.3, 3.8: 0.38, 4.4: 0})
    lean, aside = key({1.5: 0, 2.3: 1, 2.7: 1, 3.5: 0}), key({0.1: 0, 0.7: -0.09, 4.3: -0.09, 4.9: 0})
    centre = vectors(-0.08 + 0.2 * lean, aside * (1 - lean), UPRIGHT - 0.03 * lean)
    ground = [floor(), box((0.25, -0.5, 0), (0.8, 0.5, height))]
    return _job(centre, turn(10 * lean), turn(25 * lean), key.foot(x, 0.1, z), key.foot(0.0, -0.1), ground, **settings)


def sitting(gap=0.0, **settings):
    """Sits from 1.5 s to 3.5 s, leaning back behind its heels, on a stool that is `gap` [m] lower than is keyed."""
    key = Curves(5.2)
    lean = key({0.3: 2, 1.3: 45, 1.5: 42, 2.1: 0, 2.9: 0, 3.5: 45, 3.7: 45, 4.7: 2})
    down = key({0.3: 0, 1.5: 1, 3.5: 1, 4.7: 0})
    standing = BONES["hips"].head[2] - 0.02
    hips = vectors(-0.11 - key({0.3: 0, 1.5: 0.33, 3.5: 0.33, 4.7: 0}), 0.0, standing + (0.6 - standing) * down)
    pose = Pose(hips, turn(0.5 * lean))
    pose.set_trunk(turn(lean), turn(0.3 * lean))
    for side, y in (("L", 0.13), ("R", -0.13)):
        pose.set_arm(side, 10 + 1.5 * lean, 40.0, 15.0)
        pose.set_leg(side, *key.foot(0.0, y))
    top = pose.head_of("thigh.L")[round(2.5 * FPS), 2] - 0.09 - gap
    clip = replace(performer("stand", 5.2, **settings), matrices=pose.matrices())
    return job(clip, colliders=[floor(), box((-0.7, -0.25, 0), (-0.32, 0.25, top), name="Stool")])
