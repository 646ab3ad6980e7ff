"""Adding and removing contact overrides, grips and actions."""

from typing import Any, ClassVar

import bpy
from bpy.props import IntProperty, StringProperty

from ...solvers.errors import SurefootError
from ..animation.curves import frame_rate
from ..bake.ownership import protect
from ..session.selection import required_rig
from ..settings import rows
from .base import RigOperator
from .body import show_guess

_CONTACT_SECONDS = 0.3  # of an override whose end is not given


class _AddRow(RigOperator):
    """The operator's properties are the new row's. Frames that are not given start at the current one."""

    def given(self, name: str, otherwise: int) -> int:
        return int(getattr(self, name)) if self.properties.is_property_set(name, ghost=False) else otherwise

    def frames(self, scene: bpy.types.Scene, usual_count: int) -> dict[str, int]:
        first = self.given("first_frame", scene.frame_current)
        last = self.given("last_frame", first + max(usual_count, 1) - 1)
        if last < first:
            raise SurefootError(f"The last frame, {last}, is before the first, {first}; give them in order.")
        return {"first_frame": first, "last_frame": last}

    def add(self, collection: Any, copied: tuple[str, ...], **values: object) -> None:
        row = collection.add()
        for name, value in ({name: getattr(self, name) for name in copied} | values).items():
            setattr(row, name, value)


def _named(blocks: Any, name: str, kind: str) -> Any:
    if name and name not in blocks:
        raise SurefootError(f"There is no {kind} named '{name}'; check the name.")
    return blocks.get(name)


class AddContact(_AddRow, bpy.types.Operator):
    """Say that a part is on the ground, or off it, over a range of frames, whatever is detected in the clip"""

    bl_idname = "surefoot.add_contact"
    bl_label = "Override Contact"

    part: rows.CONTACT_PART
    first_frame: rows.FIRST_FRAME
    last_frame: rows.LAST_FRAME
    down: rows.CONTACT_DOWN

    def perform(self, context: bpy.types.Context) -> None:
        rig = required_rig(context)
        frames = self.frames(context.scene, round(_CONTACT_SECONDS * frame_rate(context.scene)))
        if not rig.surefoot.parts:
            show_guess(context, rig)  # the marks are drawn on the mapped bones
        rig.surefoot.show_contacts = True
        self.add(rig.surefoot.contacts, ("part", "down"), **frames)


class AddGrip(_AddRow, bpy.types.Operator):
    """Have a hand hold an object over a range of frames, to hang from it or to carry it"""

    bl_idname = "surefoot.add_grip"
    bl_label = "Add Grip"

    hand: rows.GRIP_HAND
    target: StringProperty(name="Object", description="The name of the object to hold", options={"SKIP_SAVE"})
    first_frame: rows.FIRST_FRAME
    last_frame: rows.LAST_FRAME
    strength: rows.GRIP_STRENGTH
    mass: rows.GRIP_MASS

    def perform(self, context: bpy.types.Context) -> None:
        scene = context.scene
        target = _named(scene.objects, self.target, "object in this scene")
        frames = self.frames(scene, scene.frame_end + 1 - self.given("first_frame", scene.frame_current))
        grips = required_rig(context).surefoot.grips
        self.add(grips, ("hand", "strength", "mass"), target=target, name=self.target, **frames)


class AddCue(_AddRow, bpy.types.Operator):
    """Have another action of this rig take over near a frame. One Simulate bakes the whole sequence"""

    bl_idname = "surefoot.add_cue"
    bl_label = "Add Action"

    action: StringProperty(name="Action", description="The name of the action", options={"SKIP_SAVE"})
    frame: rows.CUE_FRAME

    def perform(self, context: bpy.types.Context) -> None:
        action = _named(bpy.data.actions, self.action, "action")
        frame = self.given("frame", context.scene.frame_current)
        self.add(required_rig(context).surefoot.cues, (), target=action, name=self.action, frame=frame)


class _RemoveRow(RigOperator):
    bl_options: ClassVar = {"UNDO", "INTERNAL"}
    collection: ClassVar[str]

    index: IntProperty(name="Index", description="The row's place in its list, from 0")

    def perform(self, context: bpy.types.Context) -> None:
        rig = required_rig(context)
        listed, index = getattr(rig.surefoot, self.collection), self.index
        if not 0 <= index < len(listed):
            raise SurefootError(f"'{rig.name}' has {len(listed)} {self.collection}, so none has the index {index}.")
        held = getattr(listed[index], "target", None)
        try:
            listed.remove(index)
        except TypeError as error:
            raise SurefootError(f"This row of '{rig.name}' comes from its library; untick it instead.") from error
        if isinstance(held, bpy.types.Action):
            protect(held)


class RemoveContact(_RemoveRow, bpy.types.Operator):
    """Remove this override"""

    bl_idname = "surefoot.remove_contact"
    bl_label = "Remove Contact"
    collection = "contacts"


class RemoveGrip(_RemoveRow, bpy.types.Operator):
    """Remove this grip"""

    bl_idname = "surefoot.remove_grip"
    bl_label = "Remove Grip"
    collection = "grips"


class RemoveCue(_RemoveRow, bpy.types.Operator):
    """Take this action out of the sequence. The action itself is kept"""

    bl_idname = "surefoot.remove_cue"
    bl_label = "Remove Action"
    collection = "cues"
