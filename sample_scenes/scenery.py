"""What each sample puts in the mannequin's way. It sets off from the origin along +X."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import bpy
import numpy as np
from mathutils import Matrix, Vector

from . import solids, studio

STONE: studio.Colour = (0.42, 0.43, 0.45)
TEAL: studio.Colour = (0.1, 0.36, 0.42)
RED: studio.Colour = (0.6, 0.09, 0.07)
MOSS: studio.Colour = (0.16, 0.26, 0.09)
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


def _add_terrace(name: str, top: solids.Profile, colour: studio.Colour = TEAL) -> bpy.types.Object:
    return studio.add_mesh(name, solids.terrace(top, WIDTH, SUNK), studio.material(name, colour))


def _run_on(thing: bpy.types.Object, operator: Callable[..., object], **options: object) -> None:
    studio.activate(thing)
    operator(**options)
