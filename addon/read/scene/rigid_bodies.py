"""Blender's rigid body settings, as a collider's physical properties."""

import dataclasses

import bpy
import numpy as np

from ....solvers.job import Array, Collider, Hinge
from ....solvers.maths.rotations import unit
from ....solvers.messages import Message, message
from .changes import animated_paths
from .motion import world_matrix


@dataclasses.dataclass(frozen=True)
class GripLoad:
    """An object that a grip gives a mass. It keeps to its own animation until it is taken."""

    mass: float  # [kg]
    first_frame: int

    def held(self, frames: range) -> Array:
        """(F,) as a rigid body's Animated checkbox would be keyed."""
        return (np.array(frames) <= self.first_frame) & (self.first_frame > frames[0])


def is_dynamic(thing: bpy.types.Object) -> bool:
    body = thing.rigid_body
    return body is not None and body.type == "ACTIVE" and body.enabled


def may_be_free(thing: bpy.types.Object) -> bool:
    """Whether physics may move it, or the body that it hangs from, on some frame."""
    body = thing if is_dynamic(thing) else carrier(thing)
    return body is not None and (not body.rigid_body.kinematic or "rigid_body.kinematic" in animated_paths(body))


def carrier(thing: bpy.types.Object) -> bpy.types.Object | None:
    """The nearest ancestor that physics moves."""
    parent = thing.parent
    return parent if parent is None or is_dynamic(parent) else carrier(parent)


def with_surface(collider: Collider, *candidates: bpy.types.Object) -> Collider:
    """With the friction and bounciness of the first candidate that has rigid body settings."""
    body = next((thing.rigid_body for thing in candidates if thing.rigid_body), None)
    if body is None:
        return collider
    return dataclasses.replace(collider, friction=body.friction, restitution=min(body.restitution, 1.0))


def as_prop(collider: Collider, mass: float, held: Array, frames: range, warnings: list[Message]) -> Collider:
    """Give a dynamic body its mass, unless it is Animated throughout. `held` (F,) is that checkbox."""
    if held.all():
        return collider
    free = int(held.argmin())
    if held[free:].any():
        warnings.append(message("prop_stays_free", collider.name, frames[free + int(held[free:].argmax())]))
    if free == 0:
        return dataclasses.replace(collider, mass=mass, motion=None)
    motion = np.tile(np.eye(4), (len(frames), 1, 1)) if collider.motion is None else collider.motion
    return dataclasses.replace(collider, mass=mass, motion=motion, release_frame=frames[free - 1])


def read_joints(
    holders: list[bpy.types.Object], depsgraph: bpy.types.Depsgraph, metres_per_unit: float, warnings: list[Message]
) -> tuple[dict[bpy.types.Object, Hinge], set[bpy.types.Object]]:
    """The dynamic bodies that are hinged to the world, and those that are fixed to it."""
    hinges: dict[bpy.types.Object, Hinge] = {}
    fixed = set()
    for holder in holders:
        joint = holder.rigid_body_constraint
        if not joint.enabled:
            continue
        bodies = [body for body in (joint.object1, joint.object2) if body and is_dynamic(body)]
        anchors = [body for body in (joint.object1, joint.object2) if body and not is_dynamic(body)]
        if len(bodies) == 1 and joint.type == "FIXED":
            fixed.add(bodies[0])
        elif len(bodies) == 1 and joint.type == "HINGE":
            hinges[bodies[0]] = _hinge(joint, world_matrix(holder, depsgraph), bodies[0], metres_per_unit)
        elif bodies:
            warnings.append(message("joint_ignored", holder.name))
            continue
        if bodies and any(anchor.rigid_body and anchor.rigid_body.kinematic for anchor in anchors):
            warnings.append(message("joint_held", holder.name))
    return hinges, fixed


def _hinge(
    joint: bpy.types.RigidBodyConstraint, matrix: Array, body: bpy.types.Object, metres_per_unit: float
) -> Hinge:
    # Blender limits the turn of the first object against the second, about the constraint's Z axis.
    axis = unit(matrix[:3, 2]) * (1 if body == joint.object1 else -1)
    lower, upper = joint.limit_ang_z_lower, joint.limit_ang_z_upper
    limits = (lower, upper) if joint.use_limit_ang_z and lower <= upper else None
    return Hinge(tuple(matrix[:3, 3] * metres_per_unit), tuple(axis), limits)
