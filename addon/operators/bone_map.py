"""Saving, loading and clearing the bone map."""

from pathlib import Path

import bpy
from bpy_extras.io_utils import ExportHelper, ImportHelper

from ...solvers.body.preset import load_preset, save_preset
from ...solvers.errors import SurefootError
from ..session.selection import required_rig
from ..settings import part_label, part_rows
from .base import JsonFileOperator, RigOperator, reports_refusals
from .body import show_guess


class SaveBoneMap(RigOperator, JsonFileOperator, ExportHelper, bpy.types.Operator):
    """Save the bone map as a preset, for other rigs with the same bones"""

    bl_idname = "surefoot.save_bone_map"
    bl_label = "Save Bone Map"

    @reports_refusals
    def execute(self, context: bpy.types.Context) -> set[str]:
        rig = required_rig(context)
        show_guess(context, rig)
        bone_map = {part: row.bone or row.guess for part, row in part_rows(rig).items() if not row.unused}
        save_preset(self.chosen_path(), {part: bone for part, bone in bone_map.items() if bone})
        return {"FINISHED"}


class LoadBoneMap(RigOperator, JsonFileOperator, ImportHelper, bpy.types.Operator):
    """Replace the bone map with a saved preset"""

    bl_idname = "surefoot.load_bone_map"
    bl_label = "Load Bone Map"

    @reports_refusals
    def execute(self, context: bpy.types.Context) -> set[str]:
        load_bone_map(required_rig(context), self.chosen_path())
        return {"FINISHED"}


def load_bone_map(rig: bpy.types.Object, path: Path) -> None:
    bone_map = {part: _own_bone(rig, part, bone) for part, bone in load_preset(path).items()}
    for part, row in part_rows(rig).items():
        row.bone, row.unused = bone_map.get(part, ""), part not in bone_map


def _own_bone(rig: bpy.types.Object, part: str, bone: str) -> str:
    """The rig's bone of that name, allowing for another namespace, as in 'mixamorig2:Hips'."""
    if bone in rig.data.bones:
        return bone
    alike = [own.name for own in rig.data.bones if own.name.rpartition(":")[2] == bone.rpartition(":")[2]]
    if len(alike) != 1:
        raise SurefootError(
            f"The preset's {part_label(part)} is the bone '{bone}', which '{rig.name}' lacks; "
            "load a preset made for this rig or edit the bone map."
        )
    return alike[0]


class ClearBoneMap(RigOperator, bpy.types.Operator):
    """Forget the bones that you chose or left out, and use the detected ones"""

    bl_idname = "surefoot.clear_bone_map"
    bl_label = "Clear Bone Map"

    @reports_refusals
    def execute(self, context: bpy.types.Context) -> set[str]:
        rig = required_rig(context)
        for row in part_rows(rig).values():
            row.bone, row.unused = "", False
        show_guess(context, rig)
        return {"FINISHED"}
