"""What a bake remembers of its source, and the ways back to it.

The record is an ID property of the baked action, so it goes wherever the action does: into the file, onto
a duplicate, through an append, a link or an override. The object also points at its bake, for when the
animator has assigned another action since.
"""

import dataclasses
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import bpy

from ...solvers.errors import SurefootError
from ..read.rig_animation import active_action, playing_strips, slot_curves
from .setup import Setup, assign, capture, renamed_path, restore

FORMAT = 1
_RECORD = "surefoot_source"  # on a baked action
_BAKE = "surefoot_bake"  # on the object
_OWNER = "surefoot_rig"  # on a baked prop
PROPERTIES = (_RECORD, _BAKE, _OWNER)

_at_source: set[int] = set()  # the objects that are inside `playing_source`


def is_bake(action: bpy.types.Action) -> bool:
    return _RECORD in action


def source_of(thing: bpy.types.Object) -> bpy.types.Action | None:
    """The action that the next simulation starts from."""
    action = active_action(thing) or bake_of(thing)
    if action is not None and is_bake(action):
        record = action[_RECORD]
        action = record.get("action") if hasattr(record, "get") else None
    return action if isinstance(action, bpy.types.Action) else None


def bake_of(thing: bpy.types.Object) -> bpy.types.Action | None:
    active, latest = active_action(thing), thing.get(_BAKE)
    if active is not None and is_bake(active):
        return active
    # An override gets its library's pointer back on every load, even once it has been reverted.
    return latest if isinstance(latest, bpy.types.Action) and latest.library is None and is_bake(latest) else None


def is_baked(rig: bpy.types.Object) -> bool:
    return bake_of(rig) is not None


def _recorded(thing: bpy.types.Object, baked: bpy.types.Action) -> tuple[bpy.types.Action | None, Setup]:
    record = baked[_RECORD]
    try:
        if record["format"] > FORMAT:
            raise SurefootError(f"'{baked.name}' was baked by a newer Surefoot: update the add-on.")
        source, setup = record.get("action"), Setup.from_json(record["setup"])
        if not isinstance(source, bpy.types.Action | None):
            raise TypeError("not an action")
    except (KeyError, TypeError, ValueError, RecursionError) as error:
        raise SurefootError(
            f"'{baked.name}' has lost the record of its source: delete its custom property '{_RECORD}' and assign "
            "the source action yourself."
        ) from error
    names = [bone.name for bone in thing.pose.bones] if thing.pose else []
    if len(names) == len(setup.bones) and set(names) != set(setup.bones):
        # Blender follows a bone's new name only in the actions that are assigned, and the source is not.
        renames = {old: new for old, new in zip(setup.bones, names, strict=True) if old not in names}
        setup = setup.renamed(renames)
        if source is not None and source.library is None:
            _follow_renames(source, setup.slot, renames)
    return source, setup


def _follow_renames(action: bpy.types.Action, slot: str | None, renames: dict[str, str]) -> None:
    slots = getattr(action, "slots", None)
    for curve in slot_curves(action, slots.get(slot or "", slots[0]) if slots else None):
        curve.data_path = renamed_path(curve.data_path, renames)
        if curve.group and curve.group.name in renames:
            curve.group.name = renames[curve.group.name]


def _pushed_down(thing: bpy.types.Object, baked: bpy.types.Action) -> list[Any]:
    """What to mute where the bake plays in the NLA. A muted strip still resets its channels; a muted track does not."""
    strips = [strip for strip in playing_strips(thing.animation_data) if strip.action == baked]
    tracks = [track for track in thing.animation_data.nla_tracks if not track.mute] if strips else []
    whole = [track for track in tracks if track.strips and all(strip in strips for strip in track.strips)]
    return whole + [strip for strip in strips if not any(strip in track.strips[:] for track in whole)]


def _play_source(thing: bpy.types.Object, baked: bpy.types.Action, keep_edits: bool) -> list[Any]:
    """Returns the NLA tracks and strips that it muted.

    With `keep_edits`, an action assigned since the bake is the source, and channels without baked keys keep
    the values that they have now.
    """
    source, setup = _recorded(thing, baked)
    active = active_action(thing)
    if keep_edits and active not in (None, baked):
        source, setup = active, dataclasses.replace(setup, slot=capture(thing, ()).slot)
    keyed = {curve.data_path for slot in getattr(baked, "slots", [None]) for curve in slot_curves(baked, slot)}
    restore(thing, source, setup, only=keyed if keep_edits else None)
    strips = _pushed_down(thing, baked)
    for strip in strips:
        strip.mute = True
    return strips


@contextmanager
def kept(thing: bpy.types.Object, paths: Iterable[str]) -> Iterator[None]:
    """Puts back the object's action, pose and the channels `paths` on the way out."""
    action, setup = active_action(thing), capture(thing, paths)
    try:
        yield
    finally:
        restore(thing, action, setup)


@contextmanager
def playing_source(thing: bpy.types.Object) -> Iterator[None]:
    baked = bake_of(thing)
    # Within another such block the bake is not active, and the object's pointer must not undo that block.
    if baked is None or thing.session_uid in _at_source:
        yield
        return
    with kept(thing, _recorded(thing, baked)[1].values):
        strips = _play_source(thing, baked, keep_edits=True)
        _at_source.add(thing.session_uid)
        try:
            yield
        finally:
            _at_source.discard(thing.session_uid)
            for strip in strips:
                strip.mute = False


def props_of(rig: bpy.types.Object) -> list[bpy.types.Object]:
    return [thing for thing in bpy.data.objects if thing.get(_OWNER) == rig]


@contextmanager
def source_scene(rigs: Iterable[bpy.types.Object]) -> Iterator[None]:
    """Inside, the rigs and the props that were baked with them play their sources."""
    with ExitStack() as stack:
        for rig in rigs:
            for thing in (rig, *props_of(rig)):
                stack.enter_context(playing_source(thing))
        yield


def record_source(thing: bpy.types.Object, baked: bpy.types.Action, paths: Iterable[str]) -> None:
    """Notes on `baked` the source that the object is playing now, and the values of the channels `paths`."""
    baked[_RECORD] = {"format": FORMAT, "setup": capture(thing, paths).to_json()}
    if active_action(thing) is not None:
        baked[_RECORD]["action"] = active_action(thing)


def copy_record(thing: bpy.types.Object, copy: bpy.types.Action, values: dict[str, list[float]]) -> None:
    """Gives `copy` the record of the bake that the object plays, with other `values` for some channels."""
    baked = active_action(thing)
    assert baked is not None
    setup = _recorded(thing, baked)[1]
    copy[_RECORD] = baked[_RECORD]
    copy[_RECORD]["setup"] = dataclasses.replace(setup, values=setup.values | values).to_json()


def adopt(thing: bpy.types.Object, baked: bpy.types.Action, owner: bpy.types.Object | None = None) -> None:
    """Makes `baked` the object's bake in place of any other. A prop's `owner` is the rig whose Revert undoes it."""
    earlier = bake_of(thing)
    if earlier is not None:
        replaced = active_action(thing) in (earlier, None)
        _play_source(thing, earlier, keep_edits=True)
        _forget(thing, earlier, keep=not replaced)
    source = baked[_RECORD].get("action")
    baked.name = f"{(source or thing).name}.Surefoot"
    if source is not None and source.library is None and not source.use_fake_user:
        # The record is a user, but the animator may delete the bake, and the source must outlive that.
        source.use_fake_user = baked[_RECORD]["shielded"] = True
    play(thing, baked)
    thing[_BAKE] = baked
    if owner is not None:
        thing[_OWNER] = owner


def play(thing: bpy.types.Object, baked: bpy.types.Action) -> None:
    """The baked action holds all that the NLA did, so it plays alone."""
    animation = thing.animation_data_create()
    if playing_strips(animation) or any(track.is_solo for track in animation.nla_tracks):
        animation.use_nla = False
    assign(thing, baked, baked.slots[0].identifier if hasattr(baked, "slots") else None)
    animation.action_influence, animation.action_blend_type, animation.action_extrapolation = 1.0, "REPLACE", "HOLD"
    thing.update_tag(refresh={"OBJECT", "DATA", "TIME"})


def _forget(thing: bpy.types.Object, baked: bpy.types.Action, keep: bool = False) -> None:
    """Drops a bake unless something else uses it. With `keep`, it is the bake of another clip, and stays."""
    for name in (_BAKE, _OWNER):
        thing.pop(name, None)
    if baked.library is not None:
        return
    if keep:
        baked.use_fake_user = True
    elif baked.users == 0:
        source = baked[_RECORD].get("action")
        if source is not None and baked[_RECORD].get("shielded"):
            source.use_fake_user = False
        bpy.data.actions.remove(baked)


def revert_object(thing: bpy.types.Object) -> None:
    baked = bake_of(thing)
    if baked is None:
        thing.pop(_OWNER, None)
        return
    _play_source(thing, baked, keep_edits=False)
    _forget(thing, baked)


def revert(rig: bpy.types.Object) -> None:
    """The rig and its props move as they did before the first bake."""
    for thing in (rig, *props_of(rig)):
        revert_object(thing)
