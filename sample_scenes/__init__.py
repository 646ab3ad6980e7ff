"""Sample scenes, built by script. Blender is imported only on building, so that the motions work without it."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from ..solvers.errors import SurefootError

if TYPE_CHECKING:
    import bpy

FPS = 30


@dataclass(frozen=True)
class Sample:
    """One scene. The function of its name in `scenery` furnishes it."""

    title: str
    description: str
    motion: str = "walk"  # of the mannequin, or "toon" for that character
    seconds: float = 6.0
    span: tuple[float, float] = (0.0, 7.2)  # [m] of X that the camera takes in
    plays_once: bool = False  # the action is the motion's own length, and not the scene's


SAMPLES = {
    "flat": Sample("Flat", "A keyed walk on a level floor"),
    "ramp": Sample("Ramp", "A level walk meets a 10 degree ramp"),
    "stairs": Sample("Stairs", "A level walk meets a flight of six steps"),
    "obstacle_course": Sample(
        "Obstacle Course", "A hurdle, two blocks with a gap between them, and a kerb", seconds=7.5, span=(0.0, 9.0)
    ),
    "rough_ground": Sample("Rough Ground", "A level walk crosses bumps and hollows"),
    "seesaw": Sample("Seesaw", "A hinged plank tips under the walker's weight"),
    "moving_platform": Sample(
        "Moving Platform", "Standing on a platform that slides and then lifts", motion="stand", span=(-1.5, 4.5)
    ),
    "shove": Sample("Shove", "A walk is pushed from the side"),
    "run": Sample("Run", "A run, with both feet off the ground at each step", "run", 3.5, (0.0, 9.8)),
    "jump": Sample("Jump", "A crouch, a jump and a landing", "jump", 2.5, (-1.5, 1.5)),
    "knock_down": Sample("Knock-down", "A blow too hard to recover from, with Assist off", "stand", 4.0, (-4.0, 0.5)),
    "get_up": Sample("Get Up", "A walk is knocked down from behind, gets up and goes on", "walk", 13.0, (0.0, 10.5)),
    "chin_up": Sample("Chin-up", "Two key poses, and a grip on a bar", "chin_up", 3.0, (-1.8, 1.8)),
    "bar_swing": Sample("Bar Swing", "A jump to a bar, and a swing under it", "bar_swing", 5.0, (-1.2, 2.4)),
    "barbell": Sample("Barbell", "A lift keyed with no weight meets 30 kg", "barbell_lift", 4.0, (-1.0, 1.4)),
    "patrol": Sample(
        "Patrol", "One cycle on the spot follows a closed curve", "walk_on_the_spot", 13.0, (-2.5, 5.5), plays_once=True
    ),
    "action_list": Sample(
        "Action List", "Stand, walk, run, jump and stop, from four actions", "stand", 12.5, (0.0, 12.4), plays_once=True
    ),
    "cartoon": Sample(
        "Cartoon", "A big head on legs with no knees meets a ramp", "toon", span=(0.0, 5.0), plays_once=True
    ),
}


def build(name: str) -> "bpy.types.Object":
    """Builds one of SAMPLES into the current, empty scene. Returns its rig, which is active."""
    if name not in SAMPLES:
        raise SurefootError(f"There is no sample called '{name}': choose one of {', '.join(SAMPLES)}.")
    import bpy

    from . import mannequin, scenery, studio, toon

    sample, scene = SAMPLES[name], bpy.context.scene
    scene.render.fps, scene.render.fps_base = FPS, 1.0
    scene.frame_start, scene.frame_end = 1, 1 + round(sample.seconds * FPS)
    seconds = None if sample.plays_once else sample.seconds
    rig = toon.add_toon() if sample.motion == "toon" else mannequin.add_mannequin(sample.motion, seconds)
    if sample.plays_once:
        rig.surefoot.frame_range = "SCENE"
    getattr(scenery, name)(scenery.Stage(rig, scenery.add_floor()))
    studio.add_daylight()
    studio.add_camera(*sample.span)
    studio.activate(rig)
    scene.frame_set(1)
    return rig
