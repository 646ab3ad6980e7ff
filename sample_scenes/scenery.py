"""What each sample puts in the mannequin's way. It sets off from the origin along +X."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import bpy
import numpy as np
from mathutils import Matrix, Vector

from ..solvers.job import Array
from . import mannequin, solids, studio
from .motions import gripping

STONE: studio.Colour = (0.42, 0.43, 0.45)
TEAL: studio.Colour = (0.1, 0.36, 0.42)
RED: studio.Colour = (0.6, 0.09, 0.07)
MOSS: studio.Colour = (0.16, 0.26, 0.09)
STEEL: studio.Colour = (0.2, 0.21, 0.23)
WIDTH = 1.8  # [m] of the ramp, the stairs and the obstacles
SUNK = -0.05  # [m] bases reach into the floor, so that no face lies in its plane


@dataclass(frozen=True)
class Stage:
    """What every sample starts with."""

    rig: bpy.types.Object
    floor: bpy.types.Object


def add_floor() -> bpy.types.Object:
    return studio.add_mesh("Floor", solids.box((-40, -40, -0.2), (40, 40, 0)), studio.tiles("Floor", STONE))


def flat(_stage: Stage) -> None:
    """The floor is all there is."""


def ramp(_stage: Stage) -> None:
    rise = 4 * math.tan(math.radians(10))
    _add_terrace("Ramp", [(1.2, 0), (5.2, rise), (8.4, rise)])


def cartoon(_stage: Stage) -> None:
    rise = 2 * math.tan(math.radians(8))
    _add_terrace("Ramp", [(1.8, 0), (3.8, rise), (7.0, rise)])


def stairs(_stage: Stage) -> None:
    _add_terrace("Stairs", [*solids.steps(1.6, rise=0.17, tread=0.3, count=6), (8.4, 6 * 0.17)])


def obstacle_course(_stage: Stage) -> None:
    _add_terrace("Hurdle", [(1.6, 0.2), (1.7, 0.2)], RED)
    _add_terrace("First Block", [(3.2, 0.2), (4.5, 0.2)])
    _add_terrace("Second Block", [(4.8, 0.2), (6.1, 0.2)])
    _add_terrace("Kerb", [(7.4, 0.12), (7.6, 0.12)], RED)


def rough_ground(_stage: Stage) -> None:
    x, y = np.meshgrid(np.linspace(0.6, 8.4, 40), np.linspace(-1.6, 1.6, 17), indexing="ij")
    bumps = 0.05 * np.sin(2.6 * x + 1.5 * y) + 0.03 * np.sin(4.7 * x - 1) * np.cos(3.1 * y)
    bumps += np.random.default_rng(0).uniform(-0.012, 0.012, x.shape)
    from_edge = np.clip(np.minimum(3.9 - np.abs(x - 4.5), 1.6 - np.abs(y)) / 0.9, 0, 1)
    height = (0.11 + bumps) * np.sin(from_edge * np.pi / 2) ** 2 - 0.005
    studio.add_mesh("Rough Ground", solids.sheet(x, y, height), studio.material("Moss", MOSS, roughness=0.9))


def seesaw(stage: Stage) -> None:
    # The near arm is the longer one, so the plank waits with that end on the floor.
    pivot, near, far, thickness = Vector((3.5, 0, 0.2)), 1.9, 1.7, 0.04
    top = [(pivot.x - 0.2, 0.0), (pivot.x, pivot.z - 0.01), (pivot.x + 0.2, 0.0)]
    fulcrum = _add_terrace("Fulcrum", top, RED)
    centre = Vector(((far - near) / 2, 0, thickness / 2))
    half = ((near + far) / 2, 0.6, thickness / 2)
    shape = solids.box((-half[0], -half[1], -half[2]), half)
    plank = studio.add_mesh("Seesaw", shape, studio.material("Seesaw", TEAL))
    tilt = Matrix.Rotation(-math.asin(pivot.z / near), 4, "Y")
    plank.matrix_world = Matrix.Translation(pivot) @ tilt @ Matrix.Translation(centre)
    hinge = studio.add_object("Hinge", None)
    hinge.location, hinge.rotation_euler, hinge.empty_display_size = pivot, (math.pi / 2, 0, 0), 0.2

    for thing, kind in ((stage.floor, "PASSIVE"), (fulcrum, "PASSIVE"), (plank, "ACTIVE")):
        _run_on(thing, bpy.ops.rigidbody.object_add, type=kind)
        thing.rigid_body.friction = 1.0
        thing.rigid_body.use_margin, thing.rigid_body.collision_margin = True, 0.0
    plank.rigid_body.mass, plank.rigid_body.collision_shape = 40.0, "BOX"
    _run_on(hinge, bpy.ops.rigidbody.constraint_add, type="HINGE")
    hinge.rigid_body_constraint.object1, hinge.rigid_body_constraint.object2 = plank, fulcrum


def moving_platform(stage: Stage) -> None:
    deck = 0.15
    stage.rig.location.z = deck
    shape = solids.box((-0.8, -0.7, 0.02), (0.8, 0.7, deck))
    platform = studio.add_mesh("Platform", shape, studio.material("Platform", TEAL))
    for frame, place in {15: (0, 0, 0), 115: (3, 0, 0), 175: (3, 0, 0.8)}.items():
        platform.location = place
        platform.keyframe_insert("location", frame=frame)


def shove(stage: Stage) -> None:
    _run_on(stage.rig, bpy.ops.surefoot.add_push, frame=60, duration=0.2, force=(0, 250, 0), part="CHEST")


def run(_stage: Stage) -> None:
    """The floor is all there is."""


def jump(_stage: Stage) -> None:
    """The floor is all there is."""


def knock_down(stage: Stage) -> None:
    stage.rig.surefoot.assist = "OFF"
    _run_on(stage.rig, bpy.ops.surefoot.add_push, frame=30, duration=0.2, force=(-1000, 0, 0), part="CHEST")


def get_up(stage: Stage) -> None:
    stage.rig.surefoot.after_fall, stage.rig.surefoot.assist = "GET_UP", "OFF"
    _run_on(stage.rig, bpy.ops.surefoot.add_push, frame=46, duration=0.2, force=(1000, 0, 0), part="CHEST")


def chin_up(stage: Stage) -> None:
    _grip(stage.rig, _add_bar("Bar", gripping.CHIN_UP_BAR), 0.0)


def bar_swing(stage: Stage) -> None:
    _grip(stage.rig, _add_bar("Bar", gripping.SWING_BAR), gripping.CATCH)


def barbell(stage: Stage) -> None:
    bar, paint = _add_bar("Barbell", gripping.BARBELL, posts=0.55), studio.material("Plates", RED)
    for y in (-0.7, 0.7):
        studio.add_mesh("Plate", solids.rod(0.17, y - 0.025, y + 0.025, sides=32), paint).parent = bar
    _grip(stage.rig, bar, gripping.PICK_UP, mass=30.0)


def patrol(stage: Stage) -> None:
    curve = bpy.data.curves.new("Beat", "CURVE")
    curve.dimensions, spline = "3D", curve.splines.new("BEZIER")
    corners = ((0, 0), (3, 0), (4.5, 1.5), (3, 3), (0, 3), (-1.5, 1.5))
    spline.bezier_points.add(len(corners) - 1)
    spline.use_cyclic_u = True
    for point, corner in zip(spline.bezier_points, corners, strict=True):
        point.co, point.handle_left_type, point.handle_right_type = (*corner, 0), "AUTO", "AUTO"
    stage.rig.surefoot.path = studio.add_object("Beat", curve)
    studio.add_mesh("Crates", solids.box((0.5, 1.0, SUNK), (2.5, 2.0, 0.7)), studio.material("Crates", TEAL))


def action_list(stage: Stage) -> None:
    stand = stage.rig.animation_data.action
    for frame, motion in {25: "walk_on_the_spot", 115: "run_on_the_spot", 265: "jump", 345: None}.items():
        action = mannequin.add_action(stage.rig, motion) if motion else stand
        _run_on(stage.rig, bpy.ops.surefoot.add_cue, action=action.name, frame=frame)


def _add_bar(name: str, centre: Array, posts: float = 0.75) -> bpy.types.Object:
    """Lying on two posts, each that far [m] from its middle."""
    bar = studio.add_mesh(name, solids.rod(gripping.BAR_RADIUS, -0.8, 0.8), studio.material("Steel", STEEL, 0.3))
    bar.location = centre
    x, top, paint = centre[0], centre[2] - gripping.BAR_RADIUS, studio.material("Posts", TEAL)
    for y in (-posts, posts):
        studio.add_mesh("Post", solids.box((x - 0.03, y - 0.03, SUNK), (x + 0.03, y + 0.03, top)), paint)
    return bar


def _grip(rig: bpy.types.Object, bar: bpy.types.Object, start: float, mass: float = 0.0) -> None:
    """With both hands, from `start` [s] to the end."""
    first_frame = 1 + round(start * bpy.context.scene.render.fps)
    _run_on(rig, bpy.ops.surefoot.add_grip, hand="BOTH", target=bar.name, first_frame=first_frame, mass=mass)


def _add_terrace(name: str, top: solids.Profile, colour: studio.Colour = TEAL) -> bpy.types.Object:
    return studio.add_mesh(name, solids.terrace(top, WIDTH, SUNK), studio.material(name, colour))


def _run_on(thing: bpy.types.Object, operator: Callable[..., object], **options: object) -> None:
    studio.activate(thing)
    operator(**options)
