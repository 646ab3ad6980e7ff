"""Which bake an object has, and the ways between it and its source.

The object points at its bake, for when the animator has pushed that down or assigned another action since.
"""

import contextlib
import dataclasses
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any

import bpy

from ...solvers.errors import SurefootError
from ..read.rig_animation import action_curves, active_action, playing_curves, playing_strips
from ..read.rig_checks import check_not_tweaked
from . import bone_ids, ownership
from .record import RECORD, has_lost_source, is_bake, read_record, recorded_source, upgrade_record
from .setup import assign, capture, restore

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


def _latest(thing: bpy.types.Object) -> bpy.types.Action | None:
    latest = thing.get(_BAKE)
    # An override gets its library's pointer back on every load, even once it has been reverted.
    return latest if isinstance(latest, bpy.types.Action) and latest.library is None and is_bake(latest) else None


def bake_of(thing: bpy.types.Object) -> bpy.types.Action | None:
    active = active_action(thing)
    return active if active is not None and is_bake(active) else _latest(thing)


def is_baked(rig: bpy.types.Object) -> bool:
    return bake_of(rig) is not None


def is_built_on(thing: bpy.types.Object, baked: bpy.types.Action) -> bool:
    """Whether the bake is now part of the source: it is all that is left, or it plays in an NLA edit of it."""
    strips, active = playing_strips(thing.animation_data), active_action(thing)
    own = [strip for strip in strips if strip.action == baked]
    if active == baked or not own:
        return has_lost_source(baked) and active in (baked, None)
    lowest = next(track for track in thing.animation_data.nla_tracks if own[0] in track.strips[:])
    beneath = strips[: min(strips.index(strip) for strip in lowest.strips if strip in strips)]
    is_alone = active is None and len(strips) == len(beneath) + 1
    return has_lost_source(baked) or not is_alone or _is_retimed(own[0])


def _is_retimed(strip: bpy.types.NlaStrip) -> bool:
    gaps = strip.frame_start - strip.action_frame_start, strip.frame_end - strip.action_frame_end
    return bool(max(map(abs, gaps)) > 1e-3 or strip.use_reverse or strip.use_animated_time)


def source_of(thing: bpy.types.Object) -> bpy.types.Action | None:
    """The action that the next simulation starts from."""
    action = active_action(thing) or bake_of(thing)
    return recorded_source(action) if action and is_bake(action) and not is_built_on(thing, action) else action


def _pushed_down(thing: bpy.types.Object, baked: bpy.types.Action) -> list[Any]:
    """What to mute where the bake plays in the NLA. A muted strip still resets its channels; a muted track does not."""
    strips = [strip for strip in playing_strips(thing.animation_data) if strip.action == baked]
    tracks = [track for track in thing.animation_data.nla_tracks if not track.mute] if strips else []
    whole = [track for track in tracks if track.strips and all(strip in strips for strip in track.strips)]
    return whole + [strip for strip in strips if not any(strip in track.strips[:] for track in whole)]


def _play_source(thing: bpy.types.Object, baked: bpy.types.Action, follows_active: bool) -> list[tuple[Any, str, bool]]:
    """Returns the switches of NLA tracks and strips that it changed, with their earlier values.

    With `follows_active`, an action assigned since the bake is the source. Channels that nothing has keyed since
    keep the values that they have now, as they may have been posed.
    """
    record, active = read_record(thing, baked), active_action(thing)
    source, setup, keyed = record.source, record.setup, record.keyed
    if follows_active and active not in (None, baked):
        now = capture(thing, ())
        source, setup = active, dataclasses.replace(setup, slot=now.slot, playback=now.playback)
    else:
        keyed = keyed | {curve.data_path for curve in playing_curves(thing.animation_data)}
    restore(thing, source, setup, only=keyed)
    switches = []
    for player in _pushed_down(thing, baked):
        if getattr(player, "is_solo", False):  # a starred track plays even when muted, and nothing else does
            switches.append((player, "is_solo", True))
        switches.append((player, "mute", False))
    for player, name, value in switches:
        setattr(player, name, not value)
    return switches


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
    if baked is None or thing.session_uid in _at_source or is_built_on(thing, baked):
        yield
        return
    check_not_tweaked(thing)
    with kept(thing, read_record(thing, baked).setup.values):
        switches = _play_source(thing, baked, follows_active=True)
        _at_source.add(thing.session_uid)
        try:
            yield
        finally:
            _at_source.discard(thing.session_uid)
            for player, name, value in switches:
                setattr(player, name, value)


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


def adopt(thing: bpy.types.Object, baked: bpy.types.Action, owner: bpy.types.Object | None = None) -> None:
    """Makes `baked` the object's bake in place of any other. A prop's `owner` is the rig whose Revert undoes it."""
    earlier, held = bake_of(thing), _held(thing)
    if earlier is not None and not is_built_on(thing, earlier):
        if active_action(thing) not in (earlier, None) and earlier.library is None:
            earlier.use_fake_user = True  # It is the bake of another clip.
        _play_source(thing, earlier, follows_active=True)
    ownership.seal(baked)
    play(thing, baked)
    thing[_BAKE] = baked
    thing.pop(_OWNER, None)
    if owner is not None:
        thing[_OWNER] = owner
    for action in held:
        ownership.let_go(action)
    _settle(thing, baked)


def _held(thing: bpy.types.Object) -> set[bpy.types.Action]:
    """The actions that may have no other user than the object."""
    return {action for action in (active_action(thing), _latest(thing)) if action is not None}


def _settle(thing: bpy.types.Object, baked: bpy.types.Action) -> None:
    """Takes over the name and the source's fake user, which the bake before may just have given up."""
    ownership.name_bake(baked, thing)
    source = recorded_source(baked)
    if source is not None and source.library is None and not source.use_fake_user:
        # The record is a user, but the animator may delete the bake, and the source must outlive that.
        source.use_fake_user = baked[RECORD]["shielded"] = True


def play(thing: bpy.types.Object, baked: bpy.types.Action) -> None:
    """The baked action holds all that the NLA did, so it plays alone."""
    animation = thing.animation_data_create()
    if playing_strips(animation) or any(track.is_solo for track in animation.nla_tracks):
        animation.use_nla = False
    assign(thing, baked, baked.slots[0].identifier if hasattr(baked, "slots") else None)
    animation.action_influence, animation.action_blend_type, animation.action_extrapolation = 1.0, "REPLACE", "HOLD"
    thing.update_tag(refresh={"OBJECT", "DATA", "TIME"})


def _forget(thing: bpy.types.Object) -> None:
    for name in (_BAKE, _OWNER):
        thing.pop(name, None)
    if thing.pose and not any(other.data == thing.data and is_baked(other) for other in bpy.data.objects):
        bone_ids.clear_numbers(thing)


def revert_object(thing: bpy.types.Object) -> list[bpy.types.Action]:
    """Returns the actions of the animator's that no longer play, and are kept with a fake user."""
    baked, held = bake_of(thing), _held(thing)
    if baked is None:
        thing.pop(_OWNER, None)
        return []
    check_not_tweaked(thing)
    unprotected = {action.session_uid for action in held if not action.use_fake_user}
    if has_lost_source(baked):  # There is nothing to go back to, so it stays as an ordinary action.
        if baked.library is None:
            del baked[RECORD]
    else:
        _play_source(thing, baked, follows_active=False)
    _forget(thing)
    if thing.pose and not playing_curves(thing.animation_data):
        ownership.protect(baked)  # It is the last animation that the rig has.
    for action in held:
        ownership.let_go(action)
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
    earlier = list({action for thing in things for action in _held(thing)})
    known = {action.session_uid for action in bpy.data.actions}
    holder = bpy.data.texts.new(".Surefoot")  # any data-block will do as their user
    holder["actions"] = {str(number): action for number, action in enumerate(earlier)}
    try:
        with ExitStack() as undo:
            for thing in things:
                undo.enter_context(_put_back_on_error(thing, known))
            yield
    finally:
        bpy.data.texts.remove(holder)
    for action in earlier:
        ownership.let_go(action)
    for thing in bpy.data.objects:
        if (baked := _latest(thing)) and baked.session_uid not in known:
            _settle(thing, baked)


@contextmanager
def _put_back_on_error(thing: bpy.types.Object, known: set[int]) -> Iterator[None]:
    """`known` are the `session_uid` of the actions that there are before."""
    action, pointers = active_action(thing), {name: thing[name] for name in (_BAKE, _OWNER) if name in thing}
    setup = capture(thing, {curve.data_path for each in _held(thing) for curve in action_curves(each)})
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
            restore(thing, action, setup)
        for name, value in pointers.items():
            thing[name] = value
        for player, mute in mutes:
            player.mute = mute
        raise
