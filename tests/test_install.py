"""Each way of installing Surefoot, away from the checkout, walks the mannequin up the ramp."""

import importlib.metadata
import json
import os
import shutil
import subprocess
import sys
import venv
from pathlib import Path

import pytest

pytestmark = pytest.mark.install

ROOT = Path(__file__).resolve().parents[1]
LAST_FRAME = 91
ISOLATED = {name: value for name, value in os.environ.items() if name not in ("PYTHONPATH", "PYTHONHOME")}

IN_CLEAN_BLENDER = """
import importlib.util, os, sys
import bpy

assert not any(importlib.util.find_spec(name) for name in ("surefoot", "scipy", "pybullet"))
archive, source, output = sys.argv[1:]
bpy.ops.extensions.package_install_files(filepath=archive, repo="user_default", enable_on_install=True)
try:
    bpy.ops.wm.open_mainfile(filepath=source)
    bpy.ops.surefoot.simulate()
    bpy.ops.wm.save_as_mainfile(filepath=output)
finally:
    bpy.ops.preferences.addon_disable(module="bl_ext.user_default.surefoot")
"""


def run(*command, cwd, **variables):
    done = subprocess.run(command, cwd=cwd, env=ISOLATED | variables, capture_output=True, text=True, timeout=900)
    assert done.returncode == 0, done.stdout[-2000:] + done.stderr[-4000:]


def new_environment(folder):
    """The scripts folder of an environment that has only Blender, in the version under test."""
    venv.create(folder, with_pip=True)
    scripts = folder / ("Scripts" if os.name == "nt" else "bin")
    pip(scripts, "install", "--no-compile", f"bpy=={importlib.metadata.version('bpy')}")
    return scripts


def pip(scripts, *arguments):
    run(scripts / "python", "-m", "pip", *arguments, cwd=scripts)


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    """The working tree, committed to a repository of its own under another name."""
    copy = tmp_path_factory.mktemp("source") / "some-checkout"
    unwanted = shutil.ignore_patterns(".*", "__pycache__", "*.egg-info", "build", "dist", "output")
    shutil.copytree(ROOT, copy, ignore=unwanted)
    for arguments in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "-m", "Snapshot"]):
        run("git", "-c", "user.name=Test", "-c", "user.email=test@example.invalid", *arguments, cwd=copy)
    return copy


@pytest.fixture(scope="module")
def scripts(tmp_path_factory):
    folder = tmp_path_factory.mktemp("environment")
    yield new_environment(folder)
    shutil.rmtree(folder)


@pytest.fixture
def ramp(scene, tmp_path):
    import bpy
    from surefoot import sample_scenes

    sample_scenes.build("ramp").surefoot.frame_range = "SCENE"
    bpy.context.object.surefoot.assist, scene.frame_end = "OFF", LAST_FRAME
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "ramp.blend"), copy=True)
    return tmp_path / "ramp.blend"


def assert_climbed(blend):
    import bpy

    bpy.ops.wm.open_mainfile(filepath=str(blend))
    rig = bpy.data.objects["Mannequin"]
    report = json.loads(rig.animation_data.action["surefoot_report"])
    assert not report["fell"]
    assert not report["assisted_frames"]
    bpy.context.scene.frame_set(LAST_FRAME)
    hips = rig.matrix_world @ rig.pose.bones["hips"].head
    ramp_under_hips = bpy.data.objects["Ramp"].ray_cast(hips, (0, 0, -1))[1]
    assert ramp_under_hips.z > 0.3
    assert 0.75 < hips.z - ramp_under_hips.z < 1.0  # the level clip is at 0.5 m here


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_the_installed_command_runs_the_main_job(source, repository, scripts, ramp, tmp_path):
    requirement = f"git+{repository.as_uri()}"
    if source == "wheel":
        pip(scripts, "wheel", "--no-deps", "--wheel-dir", tmp_path, repository)
        (requirement,) = tmp_path.glob("surefoot-*.whl")
    pip(scripts, "uninstall", "--yes", "surefoot")
    pip(scripts, "install", "--no-compile", requirement)
    run(scripts / "surefoot", "simulate", ramp, "-o", "climbed.blend", cwd=tmp_path)
    assert_climbed(tmp_path / "climbed.blend")


def test_the_extension_installs_into_a_clean_blender_and_simulates(repository, ramp, tmp_path):
    python = f"{sys.version_info.major}.{sys.version_info.minor}"
    run(sys.executable, repository / "tools/build_extension.py", "--python", python, "-o", tmp_path, cwd=tmp_path)
    (archive,) = tmp_path.glob("surefoot-*.zip")
    blender, output = tmp_path / "blender", tmp_path / "climbed.blend"
    command = new_environment(blender) / "python", "-c", IN_CLEAN_BLENDER, archive, ramp, output
    (blender / "resources").mkdir()
    run(*command, cwd=tmp_path, BLENDER_USER_RESOURCES=str(blender / "resources"))
    shutil.rmtree(blender)
    assert_climbed(output)
