"""Finds the object that a stored message is about, also after it was renamed.

A pointer in the bake would keep a deleted object in the file and drag it along when the action is appended. So objects
are remembered by `session_uid`, which lasts until the file is closed; from then on the stored name is all there is.
"""

from collections.abc import Iterable

import bpy

_uids: dict[tuple[int, str], int] = {}  # (the bake's uid, a subject's name) -> the object's uid


def remember_subjects(action: bpy.types.Action, names: Iterable[str]) -> None:
    """Notes which objects have these names now, unless that is known for this bake."""
    for name in names:
        if (action.session_uid, name) not in _uids and (thing := bpy.data.objects.get(name)):
            _uids[action.session_uid, name] = thing.session_uid


def find_subject(scene: bpy.types.Scene, action: bpy.types.Action | None, name: str) -> bpy.types.Object | None:
    """The object of the scene that was called `name` when `action` was baked, or else the one that is now."""
    uid = _uids.get((action.session_uid, name)) if action else None
    return next((thing for thing in scene.objects if thing.session_uid == uid), None) or scene.objects.get(name)
