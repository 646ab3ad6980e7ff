"""Which rigs the panel and the operators are about."""

import bpy

from ...solvers.errors import SurefootError
from ..bake.revert import is_baked

POSABLE_MODES = {"OBJECT", "POSE"}
_visits: dict[int, int] = {}  # by `session_uid`: the object that a click on a message selected -> the message's rig


def is_helper(thing: bpy.types.Object) -> bool:
    """Whether it is a push's arrow or holds muscle settings."""
    return thing.type == "EMPTY" and (thing.surefoot_push.is_push or thing.surefoot_muscles.is_muscles)


def active_rig(context: bpy.types.Context) -> bpy.types.Object | None:
    """The active armature, or the one whose mesh, helper or other child is active.

    Failing those it is the rig whose message selected the active object, or the scene's only simulated rig, so that
    moving a ramp does not empty the panel.
    """
    active = context.view_layer.objects.active
    if rig := _rig_of(active):
        return rig
    simulated = [thing for thing in context.scene.objects if thing.type == "ARMATURE" and is_baked(thing)]
    visitor = _visits.get(active.session_uid) if active else None
    candidates = [rig for rig in simulated if rig.session_uid == visitor] or simulated
    return candidates[0] if len(candidates) == 1 else None


def _rig_of(thing: bpy.types.Object | None) -> bpy.types.Object | None:
    while thing is not None:
        if rig := thing if thing.type == "ARMATURE" else thing.find_armature():
            return rig
        thing = thing.parent
    return None


def select_subject(context: bpy.types.Context, thing: bpy.types.Object) -> None:
    """Selects only `thing`, which is in the view layer, and keeps the panel on the rig that it shows.

    What belongs to another rig is therefore not made active. What is hidden can only be made active.
    """
    rig, objects = active_rig(context), context.view_layer.objects
    active = thing if rig is None or _rig_of(thing) in (None, rig) else rig
    if active != objects.active and context.mode == "POSE" and bpy.ops.object.mode_set.poll():
        bpy.ops.object.mode_set(mode="OBJECT")
    for other in list(objects.selected):
        other.select_set(False)
    thing.select_set(True)
    objects.active = active
    if rig is not None:
        _visits[thing.session_uid] = rig.session_uid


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
