"""The command, with a solver that only lifts the character, and once with the real one."""

import subprocess
import sys
from pathlib import Path

import bpy
import numpy as np
import pytest
from support import jobs, shell
from support.shell import heads, walker
from surefoot.addon.cli import blender_command, files, main
from surefoot.addon.cli.formats.blender_io import ADD_ONS
from surefoot.addon.read.scene import read_scene
from surefoot.sample_scenes.mannequin import add_action

pytestmark = pytest.mark.usefixtures("quick_solver")


@pytest.fixture
def rig(scene, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rig = walker()
    rig.location.y, rig.rotation_euler.z = 1, 0.5
    bpy.ops.surefoot.detect_bones()
    save("in.blend")
    return rig


def save(name):
    bpy.ops.wm.save_as_mainfile(filepath=str(Path(name).absolute()), copy=True)


def simulate(line):
    return main(["simulate", *line.split()])


def reopened(name):
    files.open_clip(Path(name), None)
    return next(thing for thing in bpy.context.scene.objects if thing.type == "ARMATURE")


@pytest.mark.parametrize("suffix", [".blend", ".bvh", ".FBX", ".glb", ".gltf"])
def test_each_format_is_written_and_read(rig, suffix):
    bones = [part.guess for part in rig.surefoot.parts if part.guess]
    source = heads(rig, 9, bones)
    assert simulate(f"in.blend -o once{suffix}") == 0
    assert simulate(f"once{suffix} -o twice.blend") == 0
    result = reopened("twice.blend")
    first, last = result.animation_data.action.frame_range
    assert last - first == 12
    lifts = 1 if suffix == ".blend" else 2  # a .blend remembers its source
    np.testing.assert_allclose(heads(result, int(first) + 8, bones) - (0, 0, lifts * jobs.LIFT), source, atol=1e-3)
    assert {path.name for path in Path().iterdir()} == {"in.blend", f"once{suffix}", "twice.blend"}


@pytest.mark.parametrize("suffix", [".bvh", ".fbx", ".gltf"])
def test_a_format_that_the_preferences_switch_off_is_still_written_and_read(rig, suffix):
    def switch_off():
        bpy.ops.preferences.addon_disable(module=ADD_ONS[suffix])

    bones = set(rig.pose.bones.keys())
    switch_off()
    shell.write(Path(f"out{suffix}"), rig)
    switch_off()
    assert set(reopened(f"out{suffix}").pose.bones.keys()) == bones


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("in.blend -o ./in.blend", "--overwrite-input"),
        ("in.blend -o link.blend", "--overwrite-input"),
        ("gone.bvh -o out.glb", "no file"),
        ("in.blend -o out.txt", "unknown format"),
        ("in.blend -o gone/out.glb", "folder"),
        ("in.blend -o out.glb --rig Other", "choose from 'Mannequin'"),
        ("in.blend -o out.glb --action Other", "no action 'Other'"),
        ("in.blend -o out.glb --get-up-action Other", "no action 'Other'"),
        ("in.blend -o out.glb --mass -3", "out of range"),
        ("in.blend -o out.glb --frames 9 2", "not a range"),
        *((f"junk{suffix} -o out.glb", "cannot read") for suffix in (".blend", ".fbx", ".glb")),
        ("junk.bvh -o out.glb", "where a BVH has 'HIERARCHY'"),
    ],
)
def test_a_refusal_is_one_line_and_writes_nothing(rig, capfd, line, words):
    Path("link.blend").hardlink_to("in.blend")
    if line.startswith("junk"):
        Path(line.split()[0]).write_text("junk")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    capfd.readouterr()
    assert simulate(line) == 1
    (message,) = capfd.readouterr().err.splitlines()
    assert words in message
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_a_crash_has_its_own_code_and_keeps_the_old_output(rig):
    rig.name = "die"
    save("crash.blend")
    before = Path("in.blend").read_bytes()
    assert simulate("crash.blend -o in.blend") == 3
    assert Path("in.blend").read_bytes() == before


def test_options_are_applied_and_the_input_is_overwritten_on_request(rig):
    options = "--assist off --mass 55 --no-stick-to-path --frames 3 9 --max-strength 1.5 --keep-steps"
    assert simulate(f"in.blend -o in.blend --overwrite-input {options}") == 0
    result = reopened("in.blend")
    assert (result.surefoot.assist, result.surefoot.mass, result.surefoot.stick_to_path) == ("OFF", 55, False)
    assert (result.surefoot.max_strength, result.surefoot.keep_steps) == (1.5, True)
    assert read_scene(bpy.context, [result])[0].frame_count == 7


@pytest.mark.parametrize(
    ("clip", "more"), [("blend", ""), ("glb", ""), ("fbx", ""), ("blend", "--after-fall stay_down")]
)
def test_a_get_up_action_is_found_by_name_and_implies_getting_up(rig, clip, more):
    add_action(rig, "jump")
    save("two.blend")
    assert simulate(f"two.blend -o clips.{clip}") == 0
    assert simulate(f"clips.{clip} -o out.blend --action Walk --get-up-action Jump {more}") == 0
    result = reopened("out.blend")
    (performer,) = read_scene(bpy.context, [result])[0].performers
    assert "Jump" in result.surefoot.get_up_action.name
    assert (performer.settings.after_fall, performer.get_up is None) == ("STAY_DOWN" if more else "GET_UP", bool(more))


def test_a_range_may_start_below_zero(rig):
    assert simulate("in.blend -o out.bvh --frames -4 5") == 0
    assert "Frames: 10\n" in Path("out.bvh").read_text()


@pytest.mark.parametrize("name", ["set.blend", "set.glb", "set.fbx"])
def test_a_set_is_at_real_size_whatever_the_clip_s_units(rig, name):
    rig.scale = (17, 17, 17)
    save("large.blend")
    bpy.ops.wm.read_homefile(use_empty=True)
    bpy.ops.mesh.primitive_cube_add(size=1, location=(4, 0, 0.5))
    shell.write(Path(name), None)
    assert simulate(f"large.blend -o out.blend --set {name}") == 0
    result = reopened("out.blend")
    task, _ = read_scene(bpy.context, [result])
    assert task.fps == 30
    assert task.colliders[0].vertices.max(axis=0) == pytest.approx([4.5, 0.5, 1], abs=1e-4)


def test_the_real_command_simulates_and_exits(rig):
    script = (
        f"import sys; sys.path.insert(0, {str(Path(__file__).parents[1])!r}); import conftest;"
        "from surefoot.addon.cli import main; sys.exit(main())"
    )
    command = [sys.executable, "-c", script, "simulate", "in.blend", "-o", "out.glb"]
    done = subprocess.run(command, capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stderr
    assert "Stayed up" in done.stdout and "mm from the clip" in done.stdout and "Strength: " in done.stdout
    assert reopened("out.glb").animation_data.action


@pytest.mark.parametrize("suffix", [".blend", ".bvh", ".fbx", ".glb", ".gltf"])
def test_a_truncated_file_is_refused(rig, capfd, suffix):
    shell.write(path := Path(f"cut{suffix}"), rig)
    whole = path.read_bytes()
    for share in (0, 0.3, 0.9):
        path.write_bytes(whole[: int(share * len(whole))])
        capfd.readouterr()
        assert simulate(f"{path} -o out.blend") == 1
        (message,) = capfd.readouterr().err.splitlines()
        assert str(path) in message


def test_blender_s_command_returns_each_exit_code(rig, monkeypatch):
    monkeypatch.setattr(blender_command, "own_the_process", lambda: None)
    lines = ("simulate in.blend -o out.blend", "--help", "simulate gone.bvh -o out.blend", "batch")
    assert [blender_command.execute(line.split()) for line in lines] == [0, 0, 1, 2]
