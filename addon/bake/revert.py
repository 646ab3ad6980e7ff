"""Switches an object between its bake and its source animation, for a while or for good.

The object points at its bake, for when the animator has pushed that down or assigned another action since.
"""

import contextlib
import dataclasses
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any

import bpy

from ...solvers.errors import SurefootError
from ..animation import curves
from ..animation.curves import active_action, check_not_tweaked, playing_curves
from . import bone_ids, nla, ownership
from .record import RECORD, has_lost_source, is_bake, read_record, record_field, recorded_source, upgrade_record
from .snapshot import assign, capture, restore

_BAKE = "surefoot_bake"  # on the object
_OWNER = "surefoot_rig"  # on a baked prop
PROPERTIES = (RECORD, _BAKE, _OWNER)

_at_source: set[int] = set()  # the objects that are inside `playing_source`


def register() -> None:
    bone_ids.register()
    bpy.app.handlers.load_post.append(_upgrade_records)


def unregister() -> None:
    bpy.app.handlers.load_post.remove(_upgrade_records)
    bone_ids.unregister()


@bpy.app.handlers.persistent
def _upgrade_records(*_: object) -> None:
    for thing in bpy.data.objects:
        if thing.pose and (baked := bake_of(thing)):
            with contextlib.suppress(SurefootError):  # Simulate or Revert will say it
                upgrade_record(thing, baked)


def follow_renames(thing: bpy.types.Object) -> None:
    """Brings the source up to date with what has been renamed since the bake, if the record can be read."""
    if baked := bake_of(thing):
        with contextlib.suppress(SurefootError):
            read_record(thing, baked)


def _latest(thing: bpy.types.Object) -> bpy.types.Action | None:
    # On every load an override loses its own pointer, and gets its library's back even once it has been reverted.
    animation = thing.animation_data if thing.override_library else None
    strips = list(curves.with_children(curves.unmuted_strips(animation))) if animation else []
    found = (thing.get(_BAKE), *(strip.action for strip in reversed(strips)))
    local = (each for each in found if isinstance(each, bpy.types.Action) and not each.library)
    return next(filter(is_bake, local), None)


def bake_of(thing: bpy.types.Object) -> bpy.types.Action | None:
    active = active_action(thing)
    return active if active is not None and is_bake(active) else _latest(thing)


def is_baked(rig: bpy.types.Object) -> bool:
    return bake_of(rig) is not None


def is_built_on(thing: bpy.types.Object, baked: bpy.types.Action) -> bool:
    """Whether there is no going back behind the bake: it is all that is left, or it plays in an NLA edit of it."""
    active = active_action(thing)
    if has_lost_source(baked) and (active in (baked, None) or nla.strips_of(thing, baked)):
        return True
    return active != baked and nla.is_in_an_edit(thing, baked)


def _is_freed(thing: bpy.types.Object, baked: bpy.types.Action) -> bool:
    """Whether it is a prop whose bake was taken off it, so that it stays where the animator has put it since."""
    return not (thing.pose or active_action(thing) or nla.strips_of(thing, baked))


def source_of(thing: bpy.types.Object) -> bpy.types.Action | None:
    """The action that the next simulation starts from."""
    action = active_action(thing) or bake_of(thing)
    return recorded_source(action) if action and is_bake(action) and not is_built_on(thing, action) else action


def _play_source(thing: bpy.types.Object, baked: bpy.types.Action, follows_active: bool) -> list[tuple[Any, str, bool]]:
    """Returns the switches of NLA tracks and strips that it changed, with their earlier values.

    With `follows_active`, an action assigned since the bake is the source. Channels that nothing has keyed since
    keep the values that they have now, as they may have been posed.
    """
    record, active = read_record(thing, baked), active_action(thing)
    source, snapshot, keyed = record.source, record.snapshot, record.keyed
    if follows_active and active not in (None, baked):
        now = capture(thing, ())
        playback = snapshot.playback if active == source else now.playback
        source, snapshot = active, dataclasses.replace(snapshot, slot=now.slot, playback=playback)
    else:
        keyed = keyed | {curve.data_path for curve in playing_curves(thing.animation_data)}
    was_held_off = nla.is_nla_held_off(thing, baked)
    restore(thing, source, snapshot, only=keyed)
    if was_held_off:
        thing.animation_data.use_nla = True
    return nla.mute(thing, baked)


def _play_next_source(thing: bpy.types.Object, baked: bpy.types.Action) -> list[tuple[Any, str, bool]]:
    """Plays what the next simulation starts from. Returns what `_play_source` does."""
    if not is_built_on(thing, baked):
        return _play_source(thing, baked, follows_active=True)
    if nla.is_nla_held_off(thing, baked):
        thing.animation_data.use_nla = True
    return []


@contextmanager
def restoring(thing: bpy.types.Object, paths: Iterable[str]) -> Iterator[None]:
    """Puts back the object's action, pose and the channels `paths` on the way out."""
    action, snapshot = active_action(thing), capture(thing, paths)
    try:
        yield
    finally:
        restore(thing, action, snapshot)


@contextmanager
def playing_source(thing: bpy.types.Object) -> Iterator[None]:
    baked = bake_of(thing)
    # Within another such block the bake is not active, and the object's pointer must not undo that block.
    if baked is None or thing.session_uid in _at_source or _is_freed(thing, baked):
        yield
        return
    check_not_tweaked(thing)
    with restoring(thing, read_record(thing, baked).snapshot.values):
        switches = _play_next_source(thing, baked)
        _at_source.add(thing.session_uid)
        try:
            yield
        finally:
            _at_source.discard(thing.session_uid)
            for player, name, value in switches:
                setattr(player, name, value)


def props_of(rig: bpy.types.Object) -> list[bpy.types.Object]:
    def owner(thing: bpy.types.Object) -> object:
        baked = bake_of(thing) if thing.override_library else None
        return (baked and record_field(baked, "owner")) or thing.get(_OWNER)

    return [thing for thing in bpy.data.objects if owner(thing) == rig]


@contextmanager
def source_scene(rigs: Iterable[bpy.types.Object]) -> Iterator[None]:
    """Inside, the rigs and the props that were baked with them play their sources."""
    with ExitStack() as stack:
        for rig in rigs:
            for thing in (rig, *props_of(rig)):
                stack.enter_context(playing_source(thing))
        yield


def set_bake(thing: bpy.types.Object, baked: bpy.types.Action, owner: bpy.types.Object | None = None) -> None:
    """Makes `baked` the object's bake in place of any other. A prop's `owner` is the rig whose Revert undoes it."""
    held = _held_actions(thing)
    _leave_previous_bake(thing)
    ownership.store_fingerprint(baked)
    had_nla = bool(thing.animation_data and thing.animation_data.use_nla)
    play(thing, baked)
    baked[RECORD]["nla_off"] = had_nla and not thing.animation_data.use_nla
    thing[_BAKE] = baked
    thing.pop(_OWNER, None)
    if owner is not None:
        thing[_OWNER] = owner
        if thing.override_library:
            baked[RECORD]["owner"] = owner
    for action in held:
        ownership.delete_or_protect(action)
    _name_and_shield(thing, baked)


def drop_prop_bake(prop: bpy.types.Object) -> None:
    """For a prop whose rig has a new bake: it plays what a simulation would start from, and has no bake."""
    held = _held_actions(prop)
    _leave_previous_bake(prop)
    _clear_pointers(prop)
    for action in held:
        ownership.delete_or_protect(action)


def _leave_previous_bake(thing: bpy.types.Object) -> None:
    """Plays the source again before a new bake. One of another clip gets a fake user."""
    previous = bake_of(thing)
    if previous is not None and not _is_freed(thing, previous):
        is_of_another_clip = active_action(thing) not in (previous, None, recorded_source(previous))
        if is_of_another_clip and previous.library is None and not is_built_on(thing, previous):
            previous.use_fake_user = True
        _play_next_source(thing, previous)


def _held_actions(thing: bpy.types.Object) -> set[bpy.types.Action]:
    """The actions that may have no other user than the object."""
    return {action for action in (active_action(thing), _latest(thing)) if action is not None}


def _name_and_shield(thing: bpy.types.Object, baked: bpy.types.Action) -> None:
    """Takes over the name and the source's fake user, which the bake before may just have given up."""
    ownership.name_bake(baked, thing)
    source = recorded_source(baked)
    if source is not None and source.library is None and not source.use_fake_user:
        # The record is a user, but the animator may delete the bake, and the source must outlive that.
        source.use_fake_user = baked[RECORD]["shielded"] = True


def play(thing: bpy.types.Object, baked: bpy.types.Action) -> None:
    """The baked action holds all that the NLA did, so it plays alone."""
    animation = thing.animation_data_create()
    if curves.playing_strips(animation) or any(track.is_solo for track in animation.nla_tracks):
        animation.use_nla = False
    assign(thing, baked, baked.slots[0].identifier if hasattr(baked, "slots") else None)
    animation.action_influence, animation.action_blend_type, animation.action_extrapolation = 1.0, "REPLACE", "HOLD"
    thing.update_tag(refresh={"OBJECT", "DATA", "TIME"})


def _clear_pointers(thing: bpy.types.Object) -> None:
    for name in (_BAKE, _OWNER):
        thing.pop(name, None)
    if thing.pose and not any(other.data == thing.data and is_baked(other) for other in bpy.data.objects):
        bone_ids.clear_numbers(thing)


def revert_object(thing: bpy.types.Object) -> list[bpy.types.Action]:
    """Returns the actions of the animator's that no longer play, and are kept with a fake user."""
    baked, held = bake_of(thing), _held_actions(thing)
    if baked is None:
        thing.pop(_OWNER, None)
        return []
    check_not_tweaked(thing)
    unprotected = {action.session_uid for action in held if not action.use_fake_user}
    if has_lost_source(baked):  # There is nothing to go back to, so it stays as an ordinary action.
        if baked.library is None:
            del baked[RECORD]
    elif not _is_freed(thing, baked):
        _play_source(thing, baked, follows_active=False)
    _clear_pointers(thing)
    if thing.pose and not playing_curves(thing.animation_data):
        ownership.protect(baked)  # It is the last animation that the rig has.
    for action in held:
        ownership.delete_or_protect(action)
    idle = (action for action in bpy.data.actions if action != active_action(thing))
    return [action for action in idle if action.use_fake_user and action.session_uid in unprotected]


def revert(*rigs: bpy.types.Object) -> list[bpy.types.Action]:
    """The rigs and their props move as they did before the first bake. Returns what `revert_object` does."""
    return revert_objects([thing for rig in rigs for thing in (rig, *props_of(rig))])


def revert_objects(things: Sequence[bpy.types.Object]) -> list[bpy.types.Action]:
    for thing in things:
        if baked := bake_of(thing):  # A refusal must come before any change.
            check_not_tweaked(thing)
            read_record(thing, baked)
    return [action for thing in things for action in revert_object(thing)]


@contextmanager
def all_or_nothing(things: Sequence[bpy.types.Object]) -> Iterator[None]:
    """On an error inside, each object is put back as it was. No earlier bake is deleted until all has gone well."""
    previous = list({action for thing in things for action in _held_actions(thing)})
    known = {action.session_uid for action in bpy.data.actions}
    holder = bpy.data.texts.new(".Surefoot")  # any data-block will do as their user
    holder["actions"] = {str(number): action for number, action in enumerate(previous)}
    try:
        with ExitStack() as undo:
            for thing in things:
                undo.enter_context(_put_back_on_error(thing, known))
            yield
    finally:
        bpy.data.texts.remove(holder)
    for action in previous:
        ownership.delete_or_protect(action)
    for thing in bpy.data.objects:
        if (baked := _latest(thing)) and baked.session_uid not in known:
            _name_and_shield(thing, baked)


@contextmanager
def _put_back_on_error(thing: bpy.types.Object, known: set[int]) -> Iterator[None]:
    """`known` are the `session_uid` of the actions that there are before."""
    action, pointers = active_action(thing), {name: thing[name] for name in (_BAKE, _OWNER) if name in thing}
    keyed = {curve.data_path for each in _held_actions(thing) for curve in curves.action_curves(each)}
    snapshot = capture(thing, keyed)
    tracks = thing.animation_data.nla_tracks[:] if thing.animation_data else []
    mutes = [(player, player.mute) for track in tracks for player in (track, *track.strips)]
    try:
        yield
    except BaseException:
        if (baked := bake_of(thing)) and baked.session_uid not in known:
            _play_source(thing, baked, follows_active=False)
            ownership.delete(baked)
            thing.pop(_BAKE, None)
            thing.pop(_OWNER, None)
        if not (thing.animation_data and thing.animation_data.use_tweak_mode):
            restore(thing, action, snapshot)
        for name, value in pointers.items():
            thing[name] = value
        for player, mute in mutes:
            player.mute = mute
        raise
