"""Which rigs the panel and the operators are about."""

import bpy

from ..solvers.errors import SurefootError
from .bake import is_baked

POSABLE_MODES = {"OBJECT", "POSE"}


def is_helper(thing: bpy.types.Object) -> bool:
    """Whether it is a push's arrow or holds muscle settings."""
    return thing.type == "EMPTY" and (thing.surefoot_push.is_push or thing.surefoot_muscles.is_muscles)


def active_rig(context: bpy.types.Context) -> bpy.types.Object | None:
    """The active armature, or the one whose mesh, helper or other child is active.

    Failing those it is the scene's only simulated rig, so that moving a ramp does not empty the panel.
    """
    active = context.view_layer.objects.active
    while active is not None:
        if rig := active if active.type == "ARMATURE" else active.find_armature():
            return rig
        active = active.parent
    simulated = [thing for thing in context.scene.objects if thing.type == "ARMATURE" and is_baked(thing)]
    return simulated[0] if len(simulated) == 1 else None


def required_rig(context: bpy.types.Context) -> bpy.types.Object:
    """The active rig, for an operator whose poll has seen it."""
    rig = active_rig(context)
    assert rig is not None
    return rig


def chosen_rigs(context: bpy.types.Context) -> list[bpy.types.Object]:
    """The active rig, then the other selected armatures by name."""
    first = active_rig(context)
    others = [thing for thing in context.view_layer.objects.selected if thing.type == "ARMATURE" and thing != first]
    return ([first] if first else []) + sorted(others, key=lambda rig: rig.name_full)


def find_object(scene: bpy.types.Scene, session_uid: int, name: str) -> bpy.types.Object:
    for thing in scene.objects:
        if thing.session_uid == session_uid:
            return thing
    raise SurefootError(f"'{name}' left the scene during the simulation, so nothing was changed; simulate again.")
