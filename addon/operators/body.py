"""The body that Surefoot fits to a rig: its preview, and detecting, saving, loading and clearing its bone map."""

from pathlib import Path
from typing import ClassVar

import bpy
from bpy_extras.io_utils import ExportHelper, ImportHelper

from ...solvers.body.preset import load_preset, save_preset
from ...solvers.errors import SurefootError
from ...solvers.job import Result
from ..bake.apply import show_fit
from ..overlays import body_preview
from ..read.rig import guess_rig
from ..session.run import Run
from ..session.selection import chosen_rigs, required_rig
from ..session.windows import redraw
from ..settings import part_label, part_rows
from .base import JsonFileOperator, RigOperator, SolverOperator, SurefootOperator


def show_guess(context: bpy.types.Context, rig: bpy.types.Object) -> None:
    bone_map, height = guess_rig(context, rig)
    for part, row in part_rows(rig).items():
        row.guess = bone_map.get(part, "")
    rig.surefoot.detected_height = height


class DetectBones(RigOperator, bpy.types.Operator):
    """Show which bone is taken for each body part, and the inferred height. Bones that you chose are kept"""

    bl_idname = "surefoot.detect_bones"
    bl_label = "Detect Bones"

    def perform(self, context: bpy.types.Context) -> None:
        show_guess(context, required_rig(context))


class PreviewBody(SolverOperator, bpy.types.Operator):
    """Fit the simulated body to the rig and draw its shapes in the viewport"""

    bl_idname = "surefoot.preview_body"
    bl_label = "Preview Body"
    fit_only = True

    def apply(self, context: bpy.types.Context, run: Run, result: Result) -> None:
        for (rig, reading), performance in zip(run.rigs(context.scene), result.performances, strict=True):
            show_fit(rig, reading, performance)
            body_preview.show(rig, performance.shapes, reading.metres_per_unit)


class HideBody(SurefootOperator, bpy.types.Operator):
    """Stop drawing the simulated body's shapes"""

    bl_idname = "surefoot.hide_body"
    bl_label = "Hide Body"
    bl_options: ClassVar = set[str]()

    def perform(self, context: bpy.types.Context) -> None:
        for rig in chosen_rigs(context):
            body_preview.hide(rig)
        redraw(context)


class SaveBoneMap(RigOperator, JsonFileOperator, ExportHelper, bpy.types.Operator):
    """Save the bone map as a preset, for other rigs with the same bones"""

    bl_idname = "surefoot.save_bone_map"
    bl_label = "Save Bone Map"

    def perform(self, context: bpy.types.Context) -> None:
        rig = required_rig(context)
        show_guess(context, rig)
        bone_map = {part: row.bone or row.guess for part, row in part_rows(rig).items() if not row.unused}
        save_preset(self.chosen_path(), {part: bone for part, bone in bone_map.items() if bone})


class LoadBoneMap(RigOperator, JsonFileOperator, ImportHelper, bpy.types.Operator):
    """Replace the bone map with a saved preset"""

    bl_idname = "surefoot.load_bone_map"
    bl_label = "Load Bone Map"

    def perform(self, context: bpy.types.Context) -> None:
        load_bone_map(required_rig(context), self.chosen_path())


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

    def perform(self, context: bpy.types.Context) -> None:
        rig = required_rig(context)
        for row in part_rows(rig).values():
            row.bone, row.unused = "", False
        show_guess(context, rig)
