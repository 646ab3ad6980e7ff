"""Bodies that are no person, and clips for them, at the standard size. They face +X from the origin."""

from dataclasses import dataclass, replace

import numpy as np
from surefoot.solvers.body.assembly import assemble, make_link
from surefoot.solvers.body.bulk import Box, fit_sole
from surefoot.solvers.body.fit import Fit
from surefoot.solvers.body.joints import fit_joint
from surefoot.solvers.body.kinematics import Pose, place
from surefoot.solvers.body.leg_ik import Feet, hips, with_feet
from surefoot.solvers.body.strength import strengthened
from surefoot.solvers.maths.rotations import exp
from surefoot.solvers.maths.signals import smoothstep
from surefoot.solvers.pipeline import simulate
from surefoot.solvers.pipeline.prepare import FittedClip, PreparedJob
from surefoot.solvers.simulation.world import World

from .performers import FPS, job, performer
from .rollouts import Record

SOLE = fit_sole(np.array([0.12, 0.0, -0.05]), False, None)


@dataclass(frozen=True)
class Part:
    name: str
    parent: str
    offset: tuple
    centre: tuple
    half: tuple
    mass: float
    pitch: float = 0.0  # [rad] at rest; a knee folds that way
    side: int = 1


def leg(name, girdle, hip, lengths, pitches):
    """Segments of these lengths, hanging from `hip` on the girdle's link, and a foot."""
    parts, parent, offset, side = [], girdle, hip, -1 if hip[1] < 0 else 1
    for i, (length, pitch) in enumerate(zip(lengths, pitches, strict=True)):
        part = f"shin.{name}{i}" if i else f"thigh.{name}"
        parts.append(Part(part, parent, offset, (0, 0, -length / 2), (0.05, 0.05, length / 2), 9 * length, pitch, side))
        parent, offset = part, (0, 0, -length)
    return [
        *parts,
        Part(f"foot.{name}", parent, offset, (0.03, 0, -0.03), (0.1, 0.045, 0.035), 0.9, -sum(pitches), side),
    ]


def upright(*legs):
    trunk = [
        Part("pelvis", "", (0, 0, 0), (0, 0, 0), (0.12, 0.17, 0.1), 14),
        Part("chest", "pelvis", (0, 0, 0.1), (0, 0, 0.2), (0.11, 0.16, 0.2), 26),
        Part("head", "chest", (0, 0, 0.42), (0, 0, 0.1), (0.1, 0.09, 0.11), 5),
    ]
    return [*trunk, *(part for each in legs for part in each)]


def quadruped():
    """Hind legs of three segments, fore legs of two whose knees fold backwards, and a tail."""
    parts = [
        Part("pelvis", "", (0, 0, 0), (0, 0, 0), (0.18, 0.14, 0.14), 22),
        Part("spine", "pelvis", (0.2, 0, 0), (0.17, 0, 0), (0.17, 0.14, 0.14), 18),
        Part("chest", "spine", (0.35, 0, 0), (0.2, 0, 0), (0.22, 0.15, 0.16), 28),
        Part("head", "chest", (0.45, 0, 0.12), (0.17, 0, 0.08), (0.18, 0.08, 0.08), 6),
        Part("tail", "pelvis", (-0.2, 0, 0.05), (-0.2, 0, 0), (0.2, 0.03, 0.03), 1),
    ]
    for name, y in (("L", 0.15), ("R", -0.15)):
        parts += leg(f"H{name}", "pelvis", (-0.05, y, -0.05), (0.32, 0.33, 0.22), (-0.45, 1.0, -0.7))
        parts += leg(f"F{name}", "chest", (0.35, y, -0.05), (0.42, 0.43), (0.4, -0.8))
    return parts


def kneeless():
    return upright(*(leg(name, "pelvis", (0, y, -0.05), (0.85,), (0.0,)) for name, y in (("L", 0.13), ("R", -0.13))))


def stool(legs):
    """An upright trunk on that many legs with knees, set round it."""
    angles = 2 * np.pi * np.arange(legs) / legs
    hips = 0.2 * (legs > 1) * np.column_stack([np.cos(angles), np.sin(angles)]).round(9)
    return upright(*(leg(str(i), "pelvis", (x, y, -0.05), (0.42, 0.43), (-0.3, 0.6)) for i, (x, y) in enumerate(hips)))


def body(parts, clip=None):
    """The character, with joints that suit the clip's rotations (F, L, 3, 3), or else its rest pose."""
    names, mass, links = [part.name for part in parts], sum(part.mass for part in parts), []
    for i, part in enumerate(parts):
        kind, box = part.name.partition(".")[0], Box(np.array(part.centre, float), np.array(part.half))
        mirror = np.array([part.side, -1 if kind == "shin" and part.pitch < 0 else 1, part.side])
        joint = fit_joint(kind, rest(parts)[None, i] if clip is None else clip[:, i], mirror)
        parent = names.index(part.parent) if part.parent else -1
        links.append(make_link(part.name, parent, np.array(part.offset, float), box, part.mass, mass, joint))
    return assemble("Creature", links, {i: SOLE for i, name in enumerate(names) if name.startswith("foot")})


def rest(parts):
    return exp(np.array([(0, part.pitch, 0) for part in parts], float))


def walking(parts, seconds, speed=0.0, period=1.0, phases=None, duty=0.65):
    """The body with a clip as an animator would block it: level and steady, each foot down for `duty` of the period.

    `phases` are the shares of the period at which the feet land. With none it stands. A leg with no knee squashes.
    """
    character, times = body(parts), np.arange(round(seconds * FPS) + 1) / FPS
    still = place(character, Pose(np.zeros(3), rest(parts))).origins
    root = np.outer(times * speed, [1, 0, 0])
    root[:, 2] = SOLE.depth - still[character.feet, 2].mean()
    poses = Pose(root, np.tile(rest(parts), (len(times), 1, 1, 1)))
    ankles = np.tile(
        still[[each.thigh for each in character.legs]] * [1, 1, 0] + [0, 0, SOLE.depth], (len(times), 1, 1)
    )
    if phases is not None:
        strides, phase = np.divmod(times[:, None] / period - phases, 1)
        swung = np.clip((phase - duty) / (1 - duty), 0, 1)
        ankles[..., 0] += speed * period * (strides + phases + duty / 2 + smoothstep(swung))
        ankles[..., 2] += 0.06 * np.sin(np.pi * swung) ** 2
        spans = hips(character, poses) - ankles
        root[:, 2] -= np.maximum(spans[..., 2] - np.sqrt(character.leg_lengths**2 - spans[..., 0] ** 2), 0).max() / 2
    poses = with_feet(character, poses, Feet(ankles, np.tile(np.eye(3), (*ankles.shape[:2], 1, 1)), 0 * ankles[..., 0]))
    return Fit(strengthened(body(parts, poses.joints), poses, FPS), poses, ankles, np.zeros(0), np.zeros(0))


def simulated(fit, colliders, pushes=()):
    """The record of the usual planner and of Auto, with no assist."""
    settings = performer("stand", 0.1, pushes=pushes)
    task = replace(job(settings, colliders=colliders), frame_count=len(fit.poses))
    with World(task) as world:
        rollout, stretches = simulate(
            PreparedJob(task, [FittedClip(settings, None, fit, 1.0)], 1.0), world, lambda *_: None
        )
    return Record(world.job, rollout.actors, rollout.props, stretches)
