"""Choosing the action to simulate. An imported character has many, and the active one is seldom the one wanted."""

import bpy
from bpy.props import StringProperty

from ...solvers.errors import SurefootError
from ..animation.curves import check_not_tweaked
from ..bake.record import is_bake
from ..bake.revert import revert
from ..read.rig.cues import slot_for
from ..session.clips import play_clip
from ..session.selection import required_rig
from .base import RigOperator


class ChooseClip(RigOperator, bpy.types.Operator):
    """Play this action, with its shape keys and props, and simulate it from now on. Any bake is reverted first"""

    bl_idname = "surefoot.choose_clip"
    bl_label = "Choose Clip"

    action: StringProperty(name="Action", description="The name of the action")

    def perform(self, context: bpy.types.Context) -> None:
        rig, action = required_rig(context), bpy.data.actions.get(self.action)
        if action is None or is_bake(action):
            raise SurefootError(f"There is no source action named '{self.action}'; check the name.")
        if rig.library is not None:
            raise SurefootError(f"'{rig.name}' is linked and keeps no change; use Object > Library Override > Make.")
        check_not_tweaked(rig)
        slot_for(rig, action)  # refuses an action for other bones, before the bake is lost
        revert(rig)
        play_clip(rig, action)
