"""The Open Sample operator."""

import bpy
from bpy.props import EnumProperty

from ... import sample_scenes
from ..settings.declare import TRANSLATION_CONTEXT
from .base import SurefootOperator, run_obstacle

_ITEMS = [(name, sample.title, sample.description) for name, sample in sample_scenes.SAMPLES.items()]
_VIEW_DISTANCE = 10.0  # [m]


class OpenSample(SurefootOperator, bpy.types.Operator):
    """Add a sample to this file as a new scene, ready to simulate. Your own scenes stay as they are"""

    bl_idname = "surefoot.open_sample"
    bl_label = "Open Sample"

    sample: EnumProperty(
        name="Sample", description="The scene to build", items=_ITEMS, translation_context=TRANSLATION_CONTEXT
    )

    @classmethod
    def obstacle(cls, context: bpy.types.Context) -> str:
        no_window = "" if context.window else "There is no window to show a sample in; use sample_scenes.build."
        return run_obstacle() or no_window

    def perform(self, context: bpy.types.Context) -> None:
        if context.mode != "OBJECT":
            bpy.ops.object.mode_set(mode="OBJECT")
        context.window.scene = bpy.data.scenes.new(sample_scenes.SAMPLES[self.sample].title)
        rig = sample_scenes.build(self.sample)
        rig.select_set(True)
        context.view_layer.objects.active = rig
        if context.space_data and context.space_data.type == "VIEW_3D" and context.scene.camera:
            _look_as(context.scene.camera, context.space_data.region_3d)


def _look_as(camera: bpy.types.Object, view: bpy.types.RegionView3D) -> None:
    """From the camera's side and a little above, orbiting what it looks at, which is about the plane y = 0."""
    view.view_perspective, view.view_distance = "PERSP", _VIEW_DISTANCE
    view.view_rotation = camera.rotation_euler.to_quaternion()
    view.view_location = (camera.location.x, 0.0, 1.0)
