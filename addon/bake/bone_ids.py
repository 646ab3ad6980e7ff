"""A number on each bone of a baked rig, by which it is known again under any name."""

import random
from collections import Counter, defaultdict
from collections.abc import Container

import bpy

_PROPERTY = "surefoot_id"


def register() -> None:
    setattr(bpy.types.Bone, _PROPERTY, bpy.props.IntProperty(name="Surefoot ID", options={"HIDDEN"}))


def unregister() -> None:
    delattr(bpy.types.Bone, _PROPERTY)


def _own_bones(thing: bpy.types.Object) -> list[bpy.types.Bone]:
    """A library's bones can be neither numbered nor renamed here."""
    is_own = thing.type == "ARMATURE" and not (thing.data.library or thing.data.override_library)
    return thing.data.bones[:] if is_own else []


def number_bones(thing: bpy.types.Object) -> dict[str, int]:
    """Each bone's number, by name. Those that have none, or share one since they were duplicated, get a new one."""
    bones, dice = _own_bones(thing), random.Random()  # not the shared generator, which a script may have seeded
    counts = Counter(bone.surefoot_id for bone in bones)
    for bone in bones:
        if not bone.surefoot_id or counts[bone.surefoot_id] > 1:
            bone.surefoot_id = dice.randrange(1, 2**31)
    return {bone.name: bone.surefoot_id for bone in bones}


def clear_numbers(thing: bpy.types.Object) -> None:
    for bone in _own_bones(thing):
        bone.property_unset(_PROPERTY)


def renamed_bones(thing: bpy.types.Object, numbers: dict[str, int], keyed: Container[str]) -> dict[str, str]:
    """Old name -> new, since `numbers` were taken. Of a bone and its duplicates, it is the one that is `keyed`."""
    holders = defaultdict(list)
    for bone in _own_bones(thing):
        holders[bone.surefoot_id].append(bone.name)
    renames = {}
    for old, number in numbers.items():
        names = holders[number] if number else []
        if old not in names:
            names = [name for name in names if name in keyed] if len(names) > 1 else names
            if len(names) == 1:
                renames[old] = names[0]
    return renames
