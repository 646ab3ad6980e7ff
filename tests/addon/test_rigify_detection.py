"""Detection on the armatures that Rigify itself makes."""

import bpy
import pytest
from support.control_rigs import generate_rigify, key_rigify_walk
from surefoot.addon.read.rig import guess_rig, read_rig
from surefoot.solvers.errors import SurefootError
from surefoot.solvers.job import PARTS

BACK = {"pelvis": "spine", "spine": "spine.001", "chest": "spine.003", "head": "spine.006"}
METARIG = {part: BACK.get(part, part) for part in PARTS}


@pytest.fixture(autouse=True)
def rigify(scene):
    """Left enabled, Rigify keeps bpy from exiting."""
    bpy.ops.preferences.addon_enable(module="rigify")
    yield
    bpy.ops.preferences.addon_disable(module="rigify")


def add_metarig(kind):
    getattr(bpy.ops.object, f"armature_{kind}_metarig_add")()
    return bpy.context.object


@pytest.mark.parametrize("kind", ["human", "basic_human"])
def test_a_metarig(kind):
    bone_map, height = guess_rig(bpy.context, add_metarig(kind))
    assert bone_map == METARIG
    assert height == pytest.approx(1.98, abs=0.03)


def test_a_generated_rig_maps_its_deforming_bones():
    rig = generate_rigify()
    expected = {part: f"DEF-{name}" for part, name in METARIG.items()}
    assert guess_rig(bpy.context, rig)[0] == expected
    key_rigify_walk(rig)
    assert guess_rig(bpy.context, rig)[0] == expected


@pytest.mark.parametrize("kind", ["wolf", "cat", "horse", "basic_quadruped", "shark"])
def test_an_animal_is_refused(kind):
    rig = add_metarig(kind)
    for frame in (1, 5):
        rig.pose.bones[0].keyframe_insert("location", frame=frame)
    with pytest.raises(SurefootError, match="biped"):
        read_rig(bpy.context, rig)
