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
    motion: str = "walk"
    seconds: float = 6.0
    span: tuple[float, float] = (0.0, 7.2)  # [m] of X that the camera takes in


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
}


def build(name: str) -> "bpy.types.Object":
    """Builds one of SAMPLES into the current, empty scene. Returns its rig, which is active."""
    if name not in SAMPLES:
        raise SurefootError(f"There is no sample called '{name}': choose one of {', '.join(SAMPLES)}.")
    import bpy

    from . import mannequin, scenery, studio

    sample, scene = SAMPLES[name], bpy.context.scene
    scene.render.fps, scene.render.fps_base = FPS, 1.0
    scene.frame_start, scene.frame_end = 1, 1 + round(sample.seconds * FPS)
    rig = mannequin.add_mannequin(sample.motion, sample.seconds)
    getattr(scenery, name)(scenery.Stage(rig, scenery.add_floor()))
    studio.add_daylight()
    studio.add_camera(*sample.span)
    studio.activate(rig)
    scene.frame_set(1)
    return rig
