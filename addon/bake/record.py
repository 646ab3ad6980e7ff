"""The record that a baked action keeps of its source, for Revert.

The record is an ID property of the baked action, so it goes wherever the action does: into the file, onto
a duplicate, through an append, a link or an override. Only `format` and `snapshot` are sure to be there.

    action        the source action, if there was one
    setup         a `Snapshot`, as JSON
    keyed         JSON: the data paths that the bake keyed
    bones         JSON: each bone's number (bone_ids.py), by name
    paths         JSON: the data path of each of the source's curves, when the bones had those names
    slot          the handle of the source's slot, which outlasts its name
    shielded      whether the bake gave the source its fake user
    nla_off       whether the bake switched the NLA off
    owner         of a prop that is a library override, which loses its own properties: the rig that it was baked with
    name, fingerprint, curves    the bake as it was made (ownership.py); `curves` is like `paths`
"""

import dataclasses
import json
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import bpy

from ...solvers.errors import SurefootError
from ..animation.bone_graph import bones_in
from ..animation.curves import action_curves, active_action, slot_curves
from ..animation.samples import channel_value
from .bone_ids import number_bones, renamed_bones
from .fingerprint import fingerprint
from .snapshot import Snapshot, capture, renamed_path

FORMAT = 1
RECORD = "surefoot_source"


@dataclass(frozen=True)
class BakeRecord:
    """With the bones' present names."""

    source: bpy.types.Action | None
    snapshot: Snapshot
    keyed: set[str]  # data paths that the bake keys, or did


def is_bake(action: bpy.types.Action) -> bool:
    return RECORD in action


def record_field(baked: bpy.types.Action, name: str) -> Any:
    """A field of the record, or None: anyone can edit a property."""
    return baked[RECORD].get(name) if hasattr(baked[RECORD], "get") else None


def listed_paths(curves: Iterable[bpy.types.FCurve]) -> str:
    return json.dumps([curve.data_path for curve in curves])


def recorded_source(baked: bpy.types.Action) -> bpy.types.Action | None:
    source = record_field(baked, "action")
    return source if isinstance(source, bpy.types.Action) else None


def has_lost_source(baked: bpy.types.Action) -> bool:
    """Whether the action that it was made from has been deleted."""
    return hasattr(baked[RECORD], "get") and baked[RECORD].get("action", False) is None


def write_record(thing: bpy.types.Object, baked: bpy.types.Action, paths: Iterable[str]) -> None:
    """Notes on `baked` the source that the object is playing now, and the values of the channels `paths`."""
    snapshot, source = capture(thing, paths), active_action(thing)
    baked[RECORD] = {"format": FORMAT, "setup": snapshot.to_json(), "keyed": json.dumps(list(paths))}
    if source is not None:
        baked[RECORD]["action"] = source
    if slot := getattr(thing.animation_data, "action_slot", None):
        baked[RECORD]["slot"] = slot.handle
    _note_names(thing, baked, snapshot.slot)


def copy_record(thing: bpy.types.Object, copy: bpy.types.Action, values: dict[str, list[float]]) -> None:
    """Gives `copy` the record of the bake that the object plays, with other `values` for some channels."""
    baked = active_action(thing)
    assert baked is not None
    snapshot = read_record(thing, baked).snapshot
    copy[RECORD] = baked[RECORD]
    copy[RECORD]["setup"] = dataclasses.replace(snapshot, values=snapshot.values | values).to_json()


def upgrade_record(thing: bpy.types.Object, baked: bpy.types.Action) -> None:
    """Numbers the bones for a record that has no numbers, so that renames are followed from now on."""
    if thing.pose and baked.library is None and hasattr(baked[RECORD], "get") and "bones" not in baked[RECORD]:
        _note_names(thing, baked, read_record(thing, baked).snapshot.slot)


def read_record(thing: bpy.types.Object, baked: bpy.types.Action) -> BakeRecord:
    """Blender follows a new name only in the actions that are assigned, so this does it for the source."""
    stored = baked[RECORD]
    try:
        if stored["format"] > FORMAT:
            raise SurefootError(f"'{baked.name}' was baked by a newer Surefoot: update the add-on.")
        source, snapshot = stored.get("action"), Snapshot.from_json(stored["setup"])
        if not isinstance(source, bpy.types.Action | None):
            raise TypeError("not an action")
        numbers = {name: int(number) for name, number in json.loads(stored.get("bones", "{}")).items()}
        lists = (json.loads(stored.get(name, "[]")) for name in ("keyed", "curves", "paths"))
        keyed, curves, paths = ([*map(str, each)] for each in lists)
    except (KeyError, TypeError, ValueError, AttributeError, OverflowError, RecursionError) as error:
        raise SurefootError(
            f"'{baked.name}' has lost the record of its source: delete its custom property '{RECORD}' and assign "
            "the source action yourself."
        ) from error
    for slot in getattr(source, "slots", ()):
        if slot.handle == stored.get("slot"):
            snapshot = dataclasses.replace(snapshot, slot=slot.identifier)
    present = [curve.data_path for curve in action_curves(baked)]
    if bones := renamed_bones(thing, numbers, _bones_of(present)):
        curves = [renamed_path(path, bones) for path in curves]
        # A bone that has taken a removed one's name must not get its keys.
        bones |= {name: f"{name} (removed)" for name in numbers.keys() & bones.values() - bones.keys()}
    others = _other_renames(thing, baked, curves, present)
    if bones or others:
        snapshot = snapshot.renamed(bones, others)
        keyed = [renamed_path(path, bones, others) for path in keyed]
        if baked.library is None:
            if source is not None:
                source = stored["action"] = _renamed_source(thing, source, snapshot.slot, bones, others, paths)
            stored["setup"], stored["keyed"] = snapshot.to_json(), json.dumps(keyed)
            stored["curves"] = json.dumps([others.get(path, path) for path in curves])
            _note_names(thing, baked, snapshot.slot)
    return BakeRecord(source, snapshot, {*present, *keyed})


def _other_renames(thing: bpy.types.Object, baked: bpy.types.Action, made: list[str], now: list[str]) -> dict[str, str]:
    """Old data path -> new, as for a renamed constraint. Only a bake whose curves are all as they were can tell."""
    pairs = ((old, new) for old, new in zip(made, now, strict=False) if old != new)
    found = {old: new for old, new in pairs if not channel_value(thing, old) and channel_value(thing, new)}
    return found if found and record_field(baked, "fingerprint") == fingerprint(baked) else {}


def _bones_of(paths: Iterable[str]) -> set[str]:
    return {name for path in paths for name in bones_in(path)}


def _source_curves(source: bpy.types.Action | None, slot: str | None) -> Any:
    slots = getattr(source, "slots", None)
    return slot_curves(source, slots.get(slot or "", slots[0]) if slots else None)


def _is_within(some: list[str], others: list[str]) -> bool:
    """Whether `others` has all of them, in the same order."""
    remaining = iter(others)
    return all(each in remaining for each in some)


def _note_names(thing: bpy.types.Object, baked: bpy.types.Action, slot: str | None) -> None:
    if thing.pose:
        baked[RECORD]["bones"] = json.dumps(number_bones(thing))
        baked[RECORD]["paths"] = listed_paths(_source_curves(recorded_source(baked), slot))


def _renamed_source(
    thing: bpy.types.Object,
    source: bpy.types.Action,
    slot: str | None,
    bones: dict[str, str],
    others: dict[str, str],
    recorded: list[str],
) -> bpy.types.Action:
    """The source with the new names; a copy, if it is a library's or another armature needs the old ones."""
    curves = _source_curves(source, slot)
    paths = [curve.data_path for curve in curves]
    if not (_is_within(recorded, paths) or _is_within(paths, recorded)):
        # It has been assigned since, and may have had the new names from Blender: only what cannot be done twice.
        bones = {old: new for old, new in bones.items() if old not in thing.pose.bones and new not in _bones_of(paths)}
    if all(renamed_path(path, bones, others) == path for path in paths):
        return source
    if source.library is not None or _serves_another_armature(source, thing):
        source = source.copy()
        source.use_fake_user = True
        curves = _source_curves(source, slot)
    groups = {curve.group: bones[curve.group.name] for curve in curves if curve.group and curve.group.name in bones}
    for curve in curves:
        curve.data_path = renamed_path(curve.data_path, bones, others)
    for group in groups:  # out of each other's way first, for a swap
        group.name = "."
    for group, name in groups.items():
        group.name = name
    return source


def _serves_another_armature(source: bpy.types.Action, thing: bpy.types.Object) -> bool:
    for other in bpy.data.objects:
        if other.pose and other.data != thing.data and (animation := other.animation_data):
            actions = {animation.action, *(strip.action for track in animation.nla_tracks for strip in track.strips)}
            if any(each == source or (is_bake(each) and recorded_source(each) == source) for each in actions if each):
                return True
    return False
