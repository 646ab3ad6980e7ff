"""Which clips a batch takes, which it takes again, and the table that it writes. No process is started."""

import contextlib
import csv
import importlib
import io
import random
import shutil
import sys
import types
from pathlib import Path
from unittest import mock

import pytest
from support.damage import damaged
from surefoot.addon.cli.arguments import check_batch, check_simulate, parser
from surefoot.addon.cli.batch.clips import plan_tasks
from surefoot.addon.cli.batch.journal import Journal, digest
from surefoot.addon.cli.batch.summary import table
from surefoot.addon.cli.batch.task import REFUSED, WRITTEN, ClipTask, Outcome
from surefoot.solvers import atomic_write
from surefoot.solvers.atomic_write import replacing
from surefoot.solvers.errors import SurefootError

GOOD = Outcome(WRITTEN, "A note.", frames=12, fell=True, fell_frame=9)


@pytest.fixture(autouse=True)
def _folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def touch(*names, text="data"):
    for name in names:
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(text)


def plan(line=""):
    return plan_tasks(parser().parse_args(["batch", "clips", "-o", "out", *line.split()]))


def record(task, outcome=GOOD):
    touch(f"out/{task.result}")
    journal = Journal(Path("out"))
    journal.begin_run()
    journal.record([(task, outcome)], digest(Path("out", task.result)))


def write_summary(path, rows):
    with replacing(path) as partial:
        partial.write_bytes(table(rows))


def test_only_clips_are_taken_and_no_two_share_a_result():
    touch(*(f"clips/{name}" for name in ("walk.bvh", "Walk.FBX", "run.1.bvh", "._run.bvh", "notes.txt", "set.glb")))
    touch(*(f"clips/{name}" for name in ("sub/walk.gltf", "sub/out/a.glb", "old/a.glb", "old/.surefoot-batch/x")))
    tasks = plan("-r --format .GLB --set clips/set.glb -o clips/sub/out --fps 24")
    assert [(task.clip, task.result, task.arguments["fps"]) for task in tasks] == [
        ("Walk.FBX", "Walk.FBX.glb", None),
        ("run.1.bvh", "run.1.glb", 24),
        ("sub/walk.gltf", "sub/walk.glb", 24),
        ("walk.bvh", "walk.bvh.glb", 24),
    ]
    assert [task.result for task in plan()] == ["Walk.FBX", "run.1.bvh", "set.glb", "walk.bvh"]
    touch("clips/walk.bvh.blend")
    with pytest.raises(SurefootError, match="both be written"):
        plan("--format glb")


def test_a_batch_takes_every_option_of_simulate():
    touch("clips/walk.bvh")
    single = vars(parser().parse_args(["simulate", "in.bvh", "-o", "out.bvh"]))
    assert plan()[0].arguments.keys() == single.keys() - {"command", "overwrite_input"}


@pytest.mark.parametrize("changed", ["clips/walk.gltf", "clips/walk.bin", "set.obj", "map.json", "result", "option"])
def test_a_clip_is_done_again_when_anything_that_made_it_changes(changed):
    sources = ("clips/walk.gltf", "clips/walk.bin", "set.obj", "map.json")
    line = "--set set.obj --bone-map map.json"
    touch(*sources)
    record(*plan(line))
    touch(*sources)
    assert Journal(Path("out")).written(*plan(f"{line} --jobs 3")) == GOOD
    if changed == "option":
        line += " --no-planar"
    elif changed == "result":
        Path("out/walk.gltf").unlink()
    else:
        touch(changed, text="DATA")
    assert Journal(Path("out")).written(*plan(line)) is None


def test_a_damaged_journal_loses_only_its_damaged_lines():
    touch("clips/a.bvh", "clips/b.bvh")
    first, second = plan()
    record(first)
    path, rng = Path("out/.surefoot-batch/journal.jsonl"), random.Random(1)
    whole = path.read_bytes()
    record(second)
    last_line = path.read_bytes().removeprefix(whole)
    for data in (b"[" * 100_000, b"null", b'{"result": []}', *(damaged(whole, rng) for _ in range(150))):
        path.write_bytes(data + last_line)
        journal = Journal(Path("out"))
        write_summary(Path("table.csv"), [(first, journal.written(first) or GOOD)])
        assert journal.written(second) == GOOD


def test_text_stays_text_in_a_spreadsheet():
    names = ["=1+1.bvh", "+a.bvh", "-b.bvh", "@c.bvh", " =d.bvh", "\t=e.bvh", "'f.bvh", "＝g.bvh"]  # noqa: RUF001
    plain = ["007.bvh", "1-2.fbx", 'a, "b"; c.bvh', "歩く.bvh"]
    rows = [(ClipTask(name, name, {}, ""), Outcome(WRITTEN, f"{name} falls.")) for name in names + plain]
    rows.append((ClipTask("two\nlines \udcff.bvh", "", {}, ""), Outcome(REFUSED, "No.")))
    write_summary(path := Path("table.csv"), rows)
    assert path.read_bytes().startswith(b"\xef\xbb\xbfclip,state,")
    *cells, last = csv.DictReader(path.read_text("utf-8-sig").splitlines())
    assert [row["clip"] for row in cells] == [f"./{name}".replace("\t", r"\t") for name in names] + plain
    assert all(row["result"] == row["clip"] and row["notes"][0].isalnum() for row in cells)
    assert (last["clip"], last["result"], last["fell"]) == (r"two\nlines \udcff.bvh", "", "")


def held_for(tries, action):
    """`action`, as on Windows while another process has the file open."""
    refusals = iter(range(tries))

    def held(*arguments, **options):
        if next(refusals, None) is None:
            return action(*arguments, **options)
        if not options.get("ignore_errors"):
            raise PermissionError(13, "The file is being used by another process")

    return held


def test_a_file_that_is_held_for_a_moment_is_still_replaced_or_removed(monkeypatch):
    touch("out/table.csv")
    monkeypatch.setattr(Path, "replace", held_for(2, Path.replace))
    write_summary(Path("out/table.csv"), [])
    assert Path("out/table.csv").read_text("utf-8-sig").startswith("clip,")
    with monkeypatch.context() as patches:
        patches.setattr(shutil, "rmtree", held_for(2, shutil.rmtree))
        atomic_write.remove_folder(Path("out"))
    assert not Path("out").exists()


def test_a_file_that_stays_held_is_left_as_it_was(monkeypatch):
    touch("table.csv")
    monkeypatch.setattr(atomic_write, "_PAUSE", 0)
    monkeypatch.setattr(Path, "replace", held_for(1000, Path.replace))
    with pytest.raises(PermissionError):
        write_summary(Path("table.csv"), [])
    assert {path.name: path.read_text() for path in Path().iterdir()} == {"table.csv": "data"}


def test_a_clip_that_another_program_has_locked_does_not_stop_the_rest(monkeypatch):
    touch("clips/locked.bvh", "clips/walk.bvh")
    free = plan()
    monkeypatch.setattr(Path, "open", held_for(1, Path.open))
    locked, walk = plan()
    assert walk == free[1]
    assert locked.fingerprint != free[0].fingerprint


def test_inside_blender_a_clip_gets_the_same_blender_with_the_same_arguments(monkeypatch):
    blender = types.SimpleNamespace(app=types.SimpleNamespace(binary_path="/farm/blender"))
    extension = types.ModuleType("bl_ext.user_default.surefoot")
    extension.__path__ = sys.modules["surefoot"].__path__
    with mock.patch.dict(sys.modules, {"bpy": blender, extension.__name__: extension}):
        task_process = importlib.import_module(f"{extension.__name__}.addon.cli.batch.task_process")
        for option in ("--command", "-c"):
            monkeypatch.setattr(sys, "argv", ["blender", "--offline-mode", option, "surefoot", "batch", "clips"])
            assert task_process.command() == ["/farm/blender", "--offline-mode", "--command", "surefoot"]


def test_any_arguments_are_taken_or_refused_without_a_traceback(monkeypatch):
    monkeypatch.setattr("sys.stderr", io.StringIO())
    touch("clips/walk.bvh", "set.obj")
    options = ["-o", "--set", "--fps", "--mass", "--frames", "--format", "--method", "--jobs", "--bone-map", "--rig"]
    values = ["", ".", "..", "clips", "clips/walk.bvh", "set.obj", "set.obj/a.bvh", "x" * 300 + ".glb", "歩.fbx", "glb"]
    values += ["\udcff.bvh", "0", "-1", "2", "1e999", "nan", "1,5", "9" * 5000, "auto"]
    rng, commands, taken = random.Random(2), parser(), 0
    for _ in range(1500):
        words = rng.choice((["batch", "clips", "-o", "out"], ["simulate", "clips/walk.bvh", "-o", "out.glb"]))
        for _ in range(rng.randint(1, 2)):
            words += [rng.choice(options), rng.choice(values)]
        with contextlib.suppress(SystemExit, SurefootError):
            arguments = commands.parse_args(words)
            (check_batch if arguments.command == "batch" else check_simulate)(arguments)
            taken += 1
    assert 100 < taken < 1000
