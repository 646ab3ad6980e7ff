"""Detection on the armatures that Rigify itself makes."""

import subprocess
import sys

import bpy
import pytest
from support.control_rigs import generate_rigify, key_rigify_walk, open_rigify
from surefoot.addon.read.rig import guess_rig, read_rig
from surefoot.solvers.errors import SurefootError
from surefoot.solvers.job import PARTS

BACK = {"pelvis": "spine", "spine": "spine.001", "chest": "spine.003", "head": "spine.006"}
METARIG = {part: BACK.get(part, part) for part in PARTS}
HUMANS, ANIMALS = ["human", "basic_human"], ["wolf", "cat", "horse", "basic_quadruped", "shark"]
ADD_METARIGS = """
import os, sys, bpy
bpy.ops.wm.read_homefile(use_empty=True)
bpy.ops.preferences.addon_enable(module="rigify")
for kind in sys.argv[2:]:
    getattr(bpy.ops.object, f"armature_{kind}_metarig_add")()
    bpy.context.object.name = kind
bpy.ops.wm.save_as_mainfile(filepath=sys.argv[1])
os._exit(0)
"""


@pytest.fixture(scope="module")
def open_metarig(addon, tmp_path_factory):
    """They are made in another process, since one that has enabled Rigify cannot exit."""
    path = str(tmp_path_factory.mktemp("rigify") / "metarigs.blend")
    subprocess.run([sys.executable, "-c", ADD_METARIGS, path, *HUMANS, *ANIMALS], check=True, capture_output=True)

    def open_one(kind):
        bpy.ops.wm.open_mainfile(filepath=path, use_scripts=False)
        return bpy.data.objects[kind]

    return open_one


@pytest.mark.parametrize("kind", HUMANS)
def test_a_metarig(open_metarig, kind):
    rig = open_metarig(kind)
    bone_map, height = guess_rig(bpy.context, rig)
    assert bone_map == METARIG
    assert height == pytest.approx(1.98, abs=0.03)


def test_a_generated_rig_maps_its_deforming_bones(addon, tmp_path):
    generate_rigify(tmp_path / "human.blend")
    rig = open_rigify(str(tmp_path / "human.blend"))
    expected = {part: f"DEF-{name}" for part, name in METARIG.items()}
    assert guess_rig(bpy.context, rig)[0] == expected
    key_rigify_walk(rig)
    assert guess_rig(bpy.context, rig)[0] == expected


@pytest.mark.parametrize("kind", ANIMALS)
def test_an_animal_is_refused(open_metarig, kind):
    rig = open_metarig(kind)
    for frame in (1, 5):
        rig.pose.bones[0].keyframe_insert("location", frame=frame)
    with pytest.raises(SurefootError, match="biped"):
        read_rig(bpy.context, rig)
