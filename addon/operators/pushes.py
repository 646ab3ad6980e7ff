"""Adding, selecting and removing a push's arrow."""

import math
from typing import ClassVar

import bpy
from bpy.props import FloatProperty, FloatVectorProperty, StringProperty
from mathutils import Matrix, Vector

from ...solvers.errors import SurefootError
from ..animation.private_scene import evaluated_on, private_scene
from ..read.rig import guess_rig
from ..session.selection import required_rig
from ..settings.push import PUSH_DURATION, PUSH_PART, PUSH_PARTS
from .base import RigOperator, add_helper, remove_helper, select_helper


class AddPush(RigOperator, bpy.types.Operator):
    """Add a push that the character does not foresee, as an arrow that you can move and turn"""

    bl_idname = "surefoot.add_push"
    bl_label = "Add Push"
    bl_options: ClassVar = {"REGISTER", "UNDO"}

    frame: FloatProperty(
        name="Frame",
        description="The frame on which the push begins; the current one unless given",
        step=100,
        precision=0,
        options={"SKIP_SAVE"},
    )
    duration: PUSH_DURATION
    force: FloatVectorProperty(
        name="Force (N)", description="Newtons along the world's axes", default=(200, 0, 0), subtype="XYZ", step=1000
    )
    part: PUSH_PART

    def perform(self, context: bpy.types.Context) -> None:
        rig, force = required_rig(context), Vector(self.force)
        if not self.properties.is_property_set("frame"):
            self.frame = context.scene.frame_current
        if not (0 < force.length < math.inf and abs(self.frame) < 1e6 and math.isfinite(self.duration)):
            raise SurefootError("A push needs a finite force other than zero, a frame and a duration; check them.")
        bone_map, _ = guess_rig(context, rig)
        with private_scene(context.scene, rig) as scene:
            posed = evaluated_on(scene, rig, math.floor(self.frame))
            rig_matrix, bones = posed.matrix_world.copy(), posed.pose.bones
            joints = {part: rig_matrix @ bones[bone].head for part, bone in bone_map.items() if bone in bones}
        place = joints.get(PUSH_PARTS.get(self.part, "chest"), joints.get("pelvis", rig_matrix.translation))
        size = max(((a - b).length for a in joints.values() for b in joints.values()), default=0.0) or 1.0

        arrow = add_helper(context.scene, rig, "Push")
        arrow.empty_display_type, arrow.show_in_front, arrow.show_name = "SINGLE_ARROW", True, True
        arrow.matrix_parent_inverse = rig_matrix.inverted_safe()
        arrow.matrix_basis = Matrix.LocRotScale(place, force.to_track_quat("Z", "Y"), (size, size, size))
        push = arrow.surefoot_push
        push.is_push, push.strength = True, force.length
        push.frame, push.duration, push.part = self.frame, self.duration, self.part
        context.view_layer.update()


class _ArrowOperator(RigOperator):
    arrow: StringProperty(name="Arrow", description="The name of the push's arrow")

    def find_arrow(self, context: bpy.types.Context) -> bpy.types.Object:
        arrow = context.scene.objects.get(self.arrow)
        if arrow is None or not arrow.surefoot_push.is_push:
            raise SurefootError(f"The scene has no push named '{self.arrow}'; give the name of a push's arrow.")
        return arrow


class SelectPush(_ArrowOperator, bpy.types.Operator):
    """Select this push's arrow, to move or turn it, and go to its frame"""

    bl_idname = "surefoot.select_push"
    bl_label = "Select Push"

    def perform(self, context: bpy.types.Context) -> None:
        arrow = self.find_arrow(context)
        select_helper(context, arrow)
        context.scene.frame_set(math.floor(arrow.surefoot_push.frame))


class RemovePush(_ArrowOperator, bpy.types.Operator):
    """Delete this push and its arrow"""

    bl_idname = "surefoot.remove_push"
    bl_label = "Remove Push"

    def perform(self, context: bpy.types.Context) -> None:
        remove_helper(context, self.find_arrow(context))
