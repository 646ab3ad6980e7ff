"""What the animator asked for, as a cycle, a course and the phase at which to set off."""

from dataclasses import dataclass, replace

import numpy as np

from ...body.bones import heading
from ...body.kinematics import Pose, place
from ...control.controller import Setup
from ...errors import SurefootError
from ...maths.rotations import about_z, length
from ...motion.level import on_ground
from ...motion.path import smooth_curve
from .built_in import BUILT_IN, built_in_cycle
from .cycle import SAMPLES, GaitCycle, cycle_of_clip
from .geometry import heading_in
from .path import GaitPath, path_of_clip, path_of_curve, straight_path

_MID_STANCE = 0.4  # of a step: where a built-in gait sets off


@dataclass(frozen=True)
class GaitRequest:
    cycle: GaitCycle
    course: GaitPath
    first_steps: float  # see `PoseGraph.at`


def requested_gait(setup: Setup) -> GaitRequest:
    """Raises SurefootError if the gait is to be the clip's and the clip has none."""
    gait = setup.settings.gait
    if gait != "CLIP" and gait not in BUILT_IN:
        raise SurefootError(f'There is no gait "{gait}"; choose one of CLIP, {", ".join(BUILT_IN)}.')
    if any(len(leg.knees) > 1 for leg in setup.route.reference.character.legs):
        raise SurefootError(
            f'The legs of "{setup.performer.name}" have more than two segments, which {setup.settings.method} cannot '
            "step with; use the AUTO method."
        )
    source = _from_clip(setup) if gait == "CLIP" else _built_in(setup)
    plane = source.cycle.character.plane
    if plane is None:
        return source
    headings = np.full(len(source.course.headings), heading_in(plane))
    return replace(source, course=replace(source.course, headings=headings))


def _from_clip(setup: Setup) -> GaitRequest:
    reference, clip, fps = setup.route.reference, setup.clip, setup.world.job.fps
    cycle = cycle_of_clip(reference, None if clip.period is None else clip.period / fps)
    if cycle is None:
        raise SurefootError(
            f'The clip of "{setup.performer.name}" has no cycle of steps in the frame range, which '
            f"{setup.settings.method} needs; use the AUTO method, set Gait to Walk or Run, or let the range "
            "cover a whole stride."
        )
    playing = np.flatnonzero(np.diff(clip.source_frames))
    # A clip that ends before the range does is carried on, unless the route has had to stop or slow it.
    is_held = len(playing) > 0 and playing[-1] < len(clip.source_frames) - 2 and not setup.route.warnings
    course = path_of_clip(reference, cycle, (playing[-1] + 1) / fps if is_held else None)
    return GaitRequest(cycle, course, _nearest_steps(cycle, reference.poses[0]))


def _nearest_steps(cycle: GaitCycle, pose: Pose) -> float:
    """Where in the cycle the joints are most like this pose's."""
    character = cycle.character
    wanted = (place(character, pose).origins - pose.root) @ about_z(heading(pose.joints[:1, :, 1])[0])
    joints = place(character, cycle.poses).origins - cycle.poses.root[:, None]
    sample = int(length(joints - wanted).sum(axis=1).argmin())
    return float(np.interp(sample, [0, cycle.stance(1)[0], SAMPLES], [0.0, 1.0, 2.0]))


def _built_in(setup: Setup) -> GaitRequest:
    reference, settings, job = setup.route.reference, setup.settings, setup.world.job
    character, keys, path = reference.character, BUILT_IN[settings.gait], setup.performer.path
    cycle = built_in_cycle(
        character,
        replace(keys, period=keys.period / settings.speed, speed=keys.speed * settings.speed),
        settings.stride,
    )
    speed, start = float(cycle.velocity[0]), reference.poses[0]
    if path is None or character.plane is not None:
        course = straight_path(complex(on_ground(start.root)), float(heading(start.joints[:1, :, 1])[0]), speed)
    else:
        curve = smooth_curve(path * setup.scale, float(character.leg_lengths.mean()))
        course = path_of_curve(curve, speed, job.frame_count / job.fps)
    return GaitRequest(cycle, course, _MID_STANCE)
