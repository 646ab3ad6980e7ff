"""A rig's contact overrides and grips."""

from collections.abc import Sequence
from typing import Any

import bpy

from ....solvers.errors import SurefootError
from ....solvers.job import Collider, ContactOverride, Grip, Performer
from ....solvers.messages import Message, message
from ...settings.rows import CONTACT_LABELS, CONTACT_PARTS, GRIP_HANDS
from ..visibility import is_visible
from .rigid_bodies import GripLoad, is_dynamic


def _counts(row: Any, what: str, frames: range, warnings: list[Message]) -> bool:
    """Whether a row is on, and reaches into the simulated frames."""
    if not row.enabled:
        return False
    if row.last_frame < row.first_frame:
        raise SurefootError(f"{what} ends on frame {row.last_frame}, before it starts; correct its Start and End.")
    if row.last_frame < frames[0] or row.first_frame > frames[-1]:
        details = {"what": f"{what} from frame {row.first_frame}", "start": frames[0], "end": frames[-1]}
        warnings.append(message("outside_range", row.id_data.name, row.first_frame, **details))
        return False
    return True


def read_contacts(rig: bpy.types.Object, frames: range, warnings: list[Message]) -> tuple[ContactOverride, ...]:
    overrides = []
    for row in rig.surefoot.contacts:
        part = CONTACT_PARTS[row.part]
        if _counts(row, f"The {CONTACT_LABELS[part]} contact of '{rig.name}'", frames, warnings):
            overrides.append(ContactOverride(part, float(row.first_frame), float(row.last_frame), row.down))
    return tuple(overrides)


def grip_rows(context: bpy.types.Context, rig: bpy.types.Object, frames: range, warnings: list[Message]) -> list[Any]:
    """The grips that count. Each has an object that can be seen."""
    rows = [row for row in rig.surefoot.grips if _counts(row, f"The grip of '{rig.name}'", frames, warnings)]
    for row in rows:
        grip = f"The grip of '{rig.name}' from frame {row.first_frame}"
        name = row.target.name if row.target else row.name
        if not name:
            raise SurefootError(f"{grip} has no object; choose one or remove the grip.")
        # The grip is one of its object's users, so deleting that in the viewport only takes it out of the scene.
        if row.target is None or context.scene not in row.target.users_scene:
            raise SurefootError(f"{grip} holds '{name}', which was deleted; choose another object or remove the grip.")
        if not is_visible(row.target, context.view_layer):
            raise SurefootError(f"{grip} holds '{name}', which is hidden; show it or untick the grip.")
    return rows


def loads_of(rows: Sequence[Any]) -> dict[bpy.types.Object, GripLoad]:
    """The objects that have their mass from a grip: the greatest, if several give one."""
    loads = {}
    for thing in {row.target for row in rows if row.mass > 0 and not is_dynamic(row.target)}:
        own = [row for row in rows if row.target == thing]
        loads[thing] = GripLoad(max(row.mass for row in own), min(row.first_frame for row in own))
    return loads


def read_grips(rows: Sequence[Any], performer: Performer, colliders: Sequence[Collider]) -> tuple[Grip, ...]:
    grips, names = [], {collider.name for collider in colliders}
    for row in rows:
        if row.target.name not in names:
            raise SurefootError(f"'{row.target.name}' has no surface for '{performer.name}' to grip; choose a mesh.")
        for hand in GRIP_HANDS[row.hand]:
            if not any(hand.replace("hand", part) in performer.bone_map for part in ("hand", "forearm")):
                raise SurefootError(
                    f"'{performer.name}' has no {CONTACT_LABELS[hand]} with which to grip '{row.target.name}'; "
                    "choose its bone in the bone map."
                )
            grips.append(Grip(hand, row.target.name, float(row.first_frame), float(row.last_frame), row.strength))
    return tuple(grips)
