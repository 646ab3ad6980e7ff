"""Whole scenes, solved with no more in one pybullet call than macOS takes."""

import bpy
import pytest
from support.macos import impose_limits
from surefoot import sample_scenes
from surefoot.addon.read.scene import read_scene
from surefoot.solvers.pipeline import solve


@pytest.mark.parametrize("name", ["stairs", "obstacle_course", "seesaw"])
def test_a_sample_beside_a_dense_mesh(scene, monkeypatch, name):
    rig = sample_scenes.build(name)
    bpy.ops.mesh.primitive_monkey_add(location=rig.matrix_world @ rig.pose.bones["hips"].head, size=0.5)
    bpy.context.object.location.z += 4
    bpy.context.object.modifiers.new("Smooth", "SUBSURF").levels = 2
    job = read_scene(bpy.context, [rig], False)[0]
    impose_limits(monkeypatch)
    report = solve(job).performances[0].report
    assert max(len(collider.triangles) for collider in job.colliders) > 15_000
    assert not report.fell and not report.assisted_frames
