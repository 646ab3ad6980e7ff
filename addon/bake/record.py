"""What a bake remembers of its source.

The record is an ID property of the baked action, so it goes wherever the action does: into the file, onto
a duplicate, through an append, a link or an override. Only `format` and `setup` are sure to be there.

    action        the source action, if there was one
    setup         a `Setup`, as JSON
    keyed         JSON: the data paths that the bake keyed
    bones         JSON: each bone's number (bone_ids.py), by name
    paths         a digest of the source's data paths when it had those names
    shielded      whether the bake gave the source its fake user
    name, fingerprint    of the bake as it was made (ownership.py)
"""

import dataclasses
import hashlib
import json
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import bpy

from ...solvers.errors import SurefootError
from ..read.rig_animation import action_curves, active_action, slot_curves
from ..read.rig_graph import bones_in
from .bone_ids import number_bones, renamed_bones
from .setup import Setup, capture, renamed_path

FORMAT = 1
RECORD = "surefoot_source"


@dataclass(frozen=True)
class Record:
    """With the bones' present names."""

    source: bpy.types.Action | None
    setup: Setup
    keyed: set[str]  # data paths that the bake keys, or did


def is_bake(action: bpy.types.Action) -> bool:
    return RECORD in action


def recorded_source(baked: bpy.types.Action) -> bpy.types.Action | None:
    source = baked[RECORD].get("action") if hasattr(baked[RECORD], "get") else None
    return source if isinstance(source, bpy.types.Action) else None


def has_lost_source(baked: bpy.types.Action) -> bool:
    """Whether the action that it was made from has been deleted."""
    return hasattr(baked[RECORD], "get") and baked[RECORD].get("action", False) is None


def write_record(thing: bpy.types.Object, baked: bpy.types.Action, paths: Iterable[str]) -> None:
    """Notes on `baked` the source that the object is playing now, and the values of the channels `paths`."""
    setup, source = capture(thing, paths), active_action(thing)
    baked[RECORD] = {"format": FORMAT, "setup": setup.to_json(), "keyed": json.dumps(list(paths))}
    if source is not None:
        baked[RECORD]["action"] = source
    _note_names(thing, baked, setup.slot)


def copy_record(thing: bpy.types.Object, copy: bpy.types.Action, values: dict[str, list[float]]) -> None:
    """Gives `copy` the record of the bake that the object plays, with other `values` for some channels."""
    baked = active_action(thing)
    assert baked is not None
    setup = read_record(thing, baked).setup
    copy[RECORD] = baked[RECORD]
    copy[RECORD]["setup"] = dataclasses.replace(setup, values=setup.values | values).to_json()


def upgrade_record(thing: bpy.types.Object, baked: bpy.types.Action) -> None:
    """Numbers the bones for a record that has no numbers, so that renames are followed from now on."""
    if thing.pose and baked.library is None and hasattr(baked[RECORD], "get") and "bones" not in baked[RECORD]:
        _note_names(thing, baked, read_record(thing, baked).setup.slot)


def read_record(thing: bpy.types.Object, baked: bpy.types.Action) -> Record:
    """Blender follows a bone's new name only in the actions that are assigned, so this does it for the source."""
    stored = baked[RECORD]
    try:
        if stored["format"] > FORMAT:
            raise SurefootError(f"'{baked.name}' was baked by a newer Surefoot: update the add-on.")
        source, setup = stored.get("action"), Setup.from_json(stored["setup"])
        if not isinstance(source, bpy.types.Action | None):
            raise TypeError("not an action")
        numbers = {name: int(number) for name, number in json.loads(stored.get("bones", "{}")).items()}
        keyed = [str(path) for path in json.loads(stored.get("keyed", "[]"))]
    except (KeyError, TypeError, ValueError, AttributeError, OverflowError, RecursionError) as error:
        raise SurefootError(
            f"'{baked.name}' has lost the record of its source: delete its custom property '{RECORD}' and assign "
            "the source action yourself."
        ) from error
    present = {curve.data_path for curve in action_curves(baked)}
    if renames := renamed_bones(thing, numbers, _bones_of(present)):
        # A bone that has taken a removed one's name must not get its keys.
        renames |= {name: f"{name} (removed)" for name in numbers.keys() & renames.values() - renames.keys()}
        setup, keyed = setup.renamed(renames), [renamed_path(path, renames) for path in keyed]
        if baked.library is None:
            if source is not None:
                source = stored["action"] = _renamed_source(thing, source, setup.slot, renames, stored.get("paths"))
            stored["setup"], stored["keyed"] = setup.to_json(), json.dumps(keyed)
            _note_names(thing, baked, setup.slot)
    return Record(source, setup, present.union(keyed))


def _bones_of(paths: Iterable[str]) -> set[str]:
    return {name for path in paths for name in bones_in(path)}


def _source_curves(source: bpy.types.Action | None, slot: str | None) -> Any:
    slots = getattr(source, "slots", None)
    return slot_curves(source, slots.get(slot or "", slots[0]) if slots else None)


def _digest(curves: Any) -> str:
    return hashlib.sha256(ascii([curve.data_path for curve in curves]).encode()).hexdigest()


def _note_names(thing: bpy.types.Object, baked: bpy.types.Action, slot: str | None) -> None:
    if thing.pose:
        baked[RECORD]["bones"] = json.dumps(number_bones(thing))
        baked[RECORD]["paths"] = _digest(_source_curves(recorded_source(baked), slot))


def _renamed_source(
    thing: bpy.types.Object, source: bpy.types.Action, slot: str | None, renames: dict[str, str], digest: object
) -> bpy.types.Action:
    """The source with the new names; a copy, if it is a library's or another armature needs the old ones."""
    curves = _source_curves(source, slot)
    keyed = _bones_of(curve.data_path for curve in curves)
    if _digest(curves) != digest:
        # It has been assigned since, and may have had the new names from Blender: only what cannot be done twice.
        renames = {old: new for old, new in renames.items() if old not in thing.pose.bones and new not in keyed}
    if keyed.isdisjoint(renames):
        return source
    if source.library is not None or _serves_another_armature(source, thing):
        source = source.copy()
        source.use_fake_user = True
        curves = _source_curves(source, slot)
    groups = {curve.group: renames[curve.group.name] for curve in curves if curve.group and curve.group.name in renames}
    for curve in curves:
        curve.data_path = renamed_path(curve.data_path, renames)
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
