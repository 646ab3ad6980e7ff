"""Two-legged rigs that are no person are found, simulated and baked, and judged on their skin."""

import json
from dataclasses import replace

import bpy
import numpy as np
import pytest
from support.shell import refusal
from support.skeletons import Specimen, placed, renamed
from support.stylised import PERIOD, Build, skin, walker
from surefoot import sample_scenes
from surefoot.addon.read.rig import guess_rig, read_rig
from surefoot.sample_scenes.blocks import key_cycle
from surefoot.solvers.body.detection import detect_bones
from surefoot.solvers.body.fit import fit_character
from surefoot.solvers.maths.rotations import length
from surefoot.solvers.motion.teleports import find_teleports

BUILDS = {
    "no knees": Build("none", arms=1),
    "no knees or feet": Build("none", "none", arms=0),
    "no feet": Build(feet="none"),
    "backward knees, no arms": Build("backward", "targets", arms=0),
    "three segments, feet on the root": Build("two", "loose", arms=0),
    "four segments": Build("three"),
}


def simulated(rig, last_frame):
    """The skin on each frame from the first, and the report."""
    bpy.context.scene.frame_end, rig.surefoot.frame_range = last_frame, "SCENE"
    bpy.ops.surefoot.simulate()
    return skin(rig, range(1, last_frame + 1)), json.loads(rig.animation_data.action["surefoot_report"])


def assert_walks(source, result, report, travel):
    assert not report["fell"] and not report["assisted_frames"]
    assert "bone_held_back" not in {each["kind"] for each in report["messages"]}
    assert (result[-1] - result[0])[:, 0].mean() > travel
    poses, keyed = (each - each.mean(axis=1, keepdims=True) for each in (result, source))
    assert length(poses[:, None] - keyed).mean(axis=-1).min(axis=1).mean() < 0.04
    assert np.abs(result[..., 2].min(axis=1)).max() < 0.035
    assert np.median(length(np.diff(result, axis=0)).min(axis=1)) * 30 < 0.05  # [m/s] of the stillest vertex


@pytest.mark.parametrize("name", BUILDS)
def test_it_is_found_and_walks(scene, name):
    rig, bone_map = walker(BUILDS[name])
    assert guess_rig(bpy.context, rig)[0] == bone_map
    source = skin(rig, range(1, PERIOD + 2))
    assert_walks(source, *simulated(rig, 46), travel=0.7)
    bpy.ops.surefoot.revert()
    np.testing.assert_allclose(skin(rig, range(1, PERIOD + 2)), source, atol=1e-5)


@pytest.mark.parametrize("name", BUILDS)
def test_names_size_heading_and_invented_tails_keep_the_map(scene, name):
    rig, bone_map = walker(BUILDS[name])
    performer = read_rig(bpy.context, rig).performer
    for seed in range(4):
        random, skeleton = np.random.default_rng(seed), performer.skeleton
        skeleton = replace(skeleton, lengths=skeleton.lengths * random.uniform(0.05, 3, len(skeleton.names)))
        specimen = Specimen(skeleton, performer.matrices, bone_map)
        specimen = placed(specimen, 10 ** random.uniform(-2, 2), (0, 0, random.uniform(-3, 3)), random.normal(size=3))
        specimen = renamed(specimen, random)
        found = detect_bones(specimen.skeleton, specimen.matrices, performer.skin)
        if name == "no knees or feet":  # nothing shows which way it faces
            found, specimen = set(found.values()), replace(specimen, bone_map=set(specimen.bone_map.values()))
        assert found == specimen.bone_map


def test_the_cartoon_sample_walks(scene):
    rig = sample_scenes.build("cartoon")
    source = skin(rig, range(1, 26))
    assert_walks(source, *simulated(rig, 46), travel=0.7)


def test_a_snappy_lunge_on_short_legs_is_no_teleport(scene):
    rig = sample_scenes.build("cartoon")
    key_cycle(rig, "root", "location", 24, [(0, 0, 0.09 * (11 < frame < 20)) for frame in range(24)])
    assert find_teleports(read_rig(bpy.context, rig).performer, 30) == []
    key_cycle(rig, "root", "location", 24, [(0, 0, 0.5 * (11 < frame < 20)) for frame in range(24)])
    assert find_teleports(read_rig(bpy.context, rig).performer, 30) == [12, 20]


def test_a_rear_claw_beside_a_loose_foot_is_part_of_the_sole(scene):
    performer = read_rig(bpy.context, walker(Build("two", "loose"))[0]).performer
    assert fit_character(performer, performer.matrices, 30).character.legs[0].sole.heel < -0.15


def test_revert_restores_a_rig_with_a_dependency_cycle(scene):
    """Its pose depends on what was evaluated before, so each frame is left to settle."""
    rig, _ = walker(Build())
    back = rig.pose.bones["upper_arm.L"].constraints.new("COPY_ROTATION")
    back.target, back.subtarget, back.influence = rig, "forearm.L", 0.3
    frames = [5] * 20 + [12] * 20
    source = skin(rig, frames)[19::20]
    simulated(rig, 16)
    bpy.ops.surefoot.revert()
    np.testing.assert_allclose(skin(rig, frames)[19::20], source, atol=1e-4)


def test_a_gait_method_refuses_legs_of_three_segments(scene):
    walker(Build("two"))[0].surefoot.method = "SIMBICON"
    assert "more than two segments" in refusal(bpy.ops.surefoot.simulate)


@pytest.fixture
def standing(scene):
    """A rig with knees and feet, and no keys or IK."""
    rig, _ = walker(Build())
    rig.animation_data_clear()
    for bone in rig.pose.bones:
        bone.matrix_basis.identity()
        while bone.constraints:
            bone.constraints.remove(bone.constraints[0])
    return rig


def test_a_squash_of_the_whole_body_rides_along_and_the_soles_stay(standing):
    key_cycle(standing, "pelvis", "scale", 40, [(1, 1, 1), (1.15, 0.8, 1.15)])
    key_cycle(standing, "pelvis", "location", 40, [(0, 0, 0), (0, -0.16, 0)])
    source = skin(standing, range(1, 42))
    result, report = simulated(standing, 41)
    assert not report["fell"]
    upper, soles = source[0, :, 2] > 0.9, source[0, :, 2] < 1e-3
    assert np.ptp(result[20, upper], axis=0) == pytest.approx(np.ptp(source[20, upper], axis=0), rel=0.03)
    assert length(result - result[0])[:, soles].max() < 0.003


def test_a_leg_that_stretches_in_a_kick_reaches_as_far_as_it_was_keyed(scene, standing):
    none = (0, 0, 0)
    key_cycle(standing, "thigh.L", "rotation_euler", 60, [none, none, *[(-0.9, 0, 0)] * 3, none])
    key_cycle(standing, "thigh.L", "scale", 60, [*[(1, 1, 1)] * 3, (1.4, 1.4, 1.4), *[(1, 1, 1)] * 2])

    def reach():
        scene.frame_set(31)
        return (standing.pose.bones["foot.L"].tail - standing.pose.bones["thigh.L"].head).length

    keyed = reach()
    assert not simulated(standing, 61)[1]["fell"]
    assert reach() == pytest.approx(keyed, rel=0.06)
