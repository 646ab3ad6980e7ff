"""Each way of installing Surefoot, away from the checkout, walks the mannequin up the ramp."""

import functools
import importlib.metadata
import os
import runpy
import shutil
import subprocess
import sys
import warnings
from pathlib import Path

import pytest
from support import climb

pytestmark = pytest.mark.install

ROOT = Path(__file__).resolve().parents[1]
ISOLATED = {name: value for name, value in os.environ.items() if name not in ("PYTHONPATH", "PYTHONHOME")}
TOOLS = runpy.run_path(str(ROOT / "tools/environment.py"))
WITHOUT_NETWORK = ["unshare", "--net", "--map-root-user"]


def run(*command, cwd, **variables):
    done = subprocess.run(command, cwd=cwd, env=ISOLATED | variables, capture_output=True, text=True, timeout=900)
    assert done.returncode == 0, done.stdout[-2000:] + done.stderr[-4000:]


def new_environment(folder, blender):
    """The scripts folder of an environment that has only that Blender."""
    run(*TOOLS["find_python"](TOOLS["pythons_for"](blender)), "-m", "venv", folder, cwd=folder.parent)
    scripts = TOOLS["python_in"](folder).parent
    pip(scripts, "install", "--no-compile", *TOOLS["blender_pins"](blender))
    return scripts


def pip(scripts, *arguments):
    run(scripts / "python", "-m", "pip", *arguments, cwd=scripts)


def offline():
    """The start of a command that has no network, where the system allows that."""
    if shutil.which("unshare") and subprocess.run([*WITHOUT_NETWORK, "true"], capture_output=True).returncode == 0:
        return WITHOUT_NETWORK
    warnings.warn("The network cannot be taken away here, so the zip is not shown to work offline.", stacklevel=1)
    return []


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
    yield new_environment(folder, ".".join(importlib.metadata.version("bpy").split(".")[:2]))
    shutil.rmtree(folder)


@pytest.fixture(scope="module")
def zip_for(repository, tmp_path_factory):
    @functools.cache
    def build(python):
        folder = tmp_path_factory.mktemp("dist")
        run(sys.executable, repository / "tools/build_extension.py", "--python", python, "-o", folder, cwd=folder)
        (archive,) = folder.glob("surefoot-*.zip")
        return archive

    return build


@pytest.mark.parametrize(
    ("source", "line"), [("wheel", "simulate ramp.blend -o out/ramp.blend"), ("git", "batch . -o out")]
)
def test_the_installed_command_runs_the_main_job(source, line, repository, scripts, scene, tmp_path):
    import bpy
    from surefoot import sample_scenes

    requirement = f"git+{repository.as_uri()}"
    if source == "wheel":
        pip(scripts, "wheel", "--no-deps", "--wheel-dir", tmp_path, repository)
        (requirement,) = tmp_path.glob("surefoot-*.whl")
    pip(scripts, "uninstall", "--yes", "surefoot")
    pip(scripts, "install", "--no-compile", requirement)
    climb.stage(sample_scenes)
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "ramp.blend"), copy=True)
    (tmp_path / "out").mkdir()
    run(scripts / "surefoot", *line.split(), cwd=tmp_path)
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "out/ramp.blend"))
    climb.assert_climbed()


@pytest.mark.parametrize("blender", ["4.2", "4.5", "5.2"])
def test_the_extension_installs_offline_into_a_clean_blender_and_simulates(blender, zip_for, tmp_path):
    if blender == "5.2" and not TOOLS["look_for_python"](("3.13",)):
        warnings.warn("There is no Python 3.13 for Blender 5.2, so 5.0 is tested in its place.", stacklevel=1)
        blender = "5.0"
    archive = zip_for(*TOOLS["pythons_for"](blender))
    (resources := tmp_path / "blender" / "Zoë's 設定").mkdir(parents=True)
    try:
        python = new_environment(resources.with_name("python"), blender) / "python"
        command = *offline(), python, "-P", climb.__file__, archive
        run(*command, cwd=tmp_path, BLENDER_USER_RESOURCES=str(resources))
    finally:
        shutil.rmtree(resources.parent)
