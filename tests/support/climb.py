"""The main job of the installation tests: three seconds up the ramp, with no assist.

As a script, it installs the zip that it is given into a Blender that has nothing else, and does that job there.
"""

import importlib
import importlib.util
import json
import sys

LAST_FRAME = 91
EXTENSION = "bl_ext.user_default.surefoot"
CARRIED = ("cma", "daqp", "piqp", "pybullet", "qpsolvers", "scipy")


def stage(sample_scenes):
    import bpy

    settings = sample_scenes.build("ramp").surefoot
    settings.frame_range, settings.assist, bpy.context.scene.frame_end = "SCENE", "OFF", LAST_FRAME


def assert_climbed():
    import bpy

    rig = bpy.data.objects["Mannequin"]
    report = json.loads(rig.animation_data.action["surefoot_report"])
    assert not report["fell"]
    assert not report["assisted_frames"]
    bpy.context.scene.frame_set(LAST_FRAME)
    hips = rig.matrix_world @ rig.pose.bones["hips"].head
    ramp_under_hips = bpy.data.objects["Ramp"].ray_cast(hips, (0, 0, -1))[1]
    assert ramp_under_hips.z > 0.3
    assert 0.75 < hips.z - ramp_under_hips.z < 1.0  # the level clip is at 0.5 m here


def climb_with_extension(archive):
    import bpy

    assert not any(importlib.util.find_spec(name) for name in ("surefoot", *CARRIED))
    bpy.ops.extensions.package_install_files(filepath=archive, repo="user_default", enable_on_install=True)
    try:
        bpy.ops.wm.read_homefile(use_empty=True)
        stage(importlib.import_module(f"{EXTENSION}.sample_scenes"))
        bpy.ops.surefoot.simulate()
        assert_climbed()
        for name in CARRIED:  # with this Blender's numpy; only some methods load them all
            importlib.import_module(name)
    finally:
        bpy.ops.preferences.addon_disable(module=EXTENSION)


if __name__ == "__main__":
    climb_with_extension(sys.argv[1])
