"""Choosing the action to simulate. An imported character has many, and the active one is seldom the one wanted."""

import bpy
from bpy.props import StringProperty

from ...solvers.errors import SurefootError
from ..bake.record import is_bake
from ..bake.revert import revert
from ..read.rig.cues import slot_for
from ..session.clips import play_clip
from ..session.selection import required_rig
from .base import RigOperator, reports_refusals


class ChooseClip(RigOperator, bpy.types.Operator):
    """Play this action, with its shape keys and props, and simulate it from now on. Any bake is reverted first"""

    bl_idname = "surefoot.choose_clip"
    bl_label = "Choose Clip"

    action: StringProperty(name="Action", description="The name of the action")

    @reports_refusals
    def execute(self, context: bpy.types.Context) -> set[str]:
        rig, action = required_rig(context), bpy.data.actions.get(self.action)
        if action is None or is_bake(action):
            raise SurefootError(f"There is no source action named '{self.action}'; check the name.")
        if rig.library is not None:
            raise SurefootError(f"'{rig.name}' is linked and keeps no change; use Object > Library Override > Make.")
        if rig.animation_data and rig.animation_data.use_tweak_mode:
            raise SurefootError(f"An NLA strip of '{rig.name}' is being tweaked; press Tab in the NLA editor first.")
        slot_for(rig, action)  # refuses an action for other bones, before the bake is lost
        revert(rig)
        play_clip(rig, action)
        return {"FINISHED"}
