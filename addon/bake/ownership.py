"""Which actions Surefoot may delete: only a bake that is exactly as it made it. All others are the animator's."""

import itertools

import bpy

from ..animation.curves import action_curves
from .fingerprint import fingerprint
from .record import RECORD, listed_paths

_LONGEST_STEM = 48  # [bytes] of the 63 that a name can have


def store_fingerprint(baked: bpy.types.Action) -> None:
    """Notes what a finished bake holds."""
    baked[RECORD]["fingerprint"] = fingerprint(baked)
    baked[RECORD]["curves"] = listed_paths(action_curves(baked))


def name_bake(baked: bpy.types.Action, thing: bpy.types.Object) -> None:
    """After its source, or else its object. Blender 4.2 might settle a clash by renaming the other action."""
    stem = (baked[RECORD].get("action") or thing).name.encode()[:_LONGEST_STEM].decode(errors="ignore")
    names = (f"{stem}.Surefoot{f'.{count:03}' if count else ''}" for count in itertools.count())
    baked.name = next(name for name in names if bpy.data.actions.get((name, None), baked) == baked)
    baked[RECORD]["name"] = baked.name


def is_untouched(action: bpy.types.Action) -> bool:
    """A duplicate has another name. A bake from before there were fingerprints may have been edited."""
    record = action.get(RECORD)
    if not hasattr(record, "get") or action.asset_data is not None:
        return False
    is_named_alike = record.get("name") == action.name and record.get("curves") == listed_paths(action_curves(action))
    return bool(is_named_alike and record.get("fingerprint") == fingerprint(action))


def protect(action: bpy.types.Action | None) -> None:
    """Saving the file drops an action that nothing uses."""
    if action is not None and action.library is None and action.users == 0:
        action.use_fake_user = True


def delete_or_protect(action: bpy.types.Action) -> None:
    """For an action that an object has stopped using: deleted if it is an untouched bake that nothing else uses."""
    if action.library is None and action.users == 0 and is_untouched(action):
        delete(action)
    else:
        protect(action)


def delete(baked: bpy.types.Action) -> None:
    """Its source loses the fake user that the bake gave it, unless nothing else would keep it."""
    source, was_shielded = baked[RECORD].get("action"), baked[RECORD].get("shielded")
    bpy.data.actions.remove(baked)
    if isinstance(source, bpy.types.Action):
        if was_shielded:
            source.use_fake_user = False
        protect(source)
