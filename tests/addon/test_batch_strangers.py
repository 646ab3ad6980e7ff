"""A batch replaces only what it wrote itself. The attempts are acted, so that no process is started."""

import csv
from pathlib import Path

import pytest
from support import shell
from support.shell import walker
from surefoot.addon.cli import main, simulate
from surefoot.addon.cli.batch import run
from surefoot.addon.cli.batch.journal import looks_whole
from surefoot.addon.cli.batch.task import REFUSED, WRITTEN, Outcome

CLIP = b"HIERARCHY\nROOT a\n{\nOFFSET 0 0 0\nCHANNELS 1 Xposition\n}\nMOTION\nFrames: 2\nFrame Time: 0.04\n0\n1\n"
# As the first release left them for CLIP, with no options.
OLD_JOURNAL = (
    '\n{"result": "walk.bvh", "fingerprint": "c04090379abcadc5c1a6902aa711fcead249199395c23c18fdf3e5e71c704057", '
    '"outcome": {"state": "written", "notes": "", "frames": 2, "fell": false, "fell_frame": null, '
    '"assisted_frames": 0, "seconds": 3}}'
)
OLD_SUMMARY = (
    b"\xef\xbb\xbfclip,state,result,frames,fell,fell_frame,assisted_frames,seconds,notes\r\n"
    b"walk.bvh,written,walk.bvh,2,no,,0,3,\r\n"
)
RESULT, SUMMARY, JOURNAL = Path("out/walk.bvh"), Path("out/summary.csv"), Path("out/.surefoot-batch/journal.jsonl")


@pytest.fixture(autouse=True)
def attempted(tmp_path, monkeypatch):
    """The clips that were simulated. Each is copied, or refused if it is empty."""
    done = []

    def run_here(tasks, run_folder, jobs):
        for task in tasks:
            done.append(task.clip)
            Path(task.staged).write_bytes(data := Path(task.arguments["input"]).read_bytes())
            yield [(task, Outcome(WRITTEN, frames=2, error_mm=12, strength_percent=250) if data else Outcome(REFUSED))]

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(run, "run_here", run_here)
    monkeypatch.setattr(simulate, "check_options", lambda arguments: None)
    for folder in ("clips", "out"):
        Path(folder).mkdir()
    Path("clips/walk.bvh").write_bytes(CLIP)
    return done


def batch(line=""):
    return main(["batch", "clips", "-o", "out", *line.split()])


def kept():
    return {path.name: path.read_bytes() for path in Path("out").rglob("*kept*")}


def test_strangers_are_kept_and_named_and_its_own_files_are_replaced(capfd):
    JOURNAL.with_name("run-notes").mkdir(parents=True)
    for path in (RESULT, SUMMARY, JOURNAL, Path("out/walk.kept-1.bvh")):
        path.write_text(path.name)
    assert batch() == batch("--redo") == batch("--mass 50") == 0
    assert kept() == {
        "walk.kept-1.bvh": b"walk.kept-1.bvh",
        "walk.kept-2.bvh": b"walk.bvh",
        "summary.kept-1.csv": b"summary.csv",
        "journal.kept-1.jsonl": b"journal.jsonl",
    }
    printed = capfd.readouterr().out
    assert [printed.count(name) for name in ("walk.kept-2", "summary.kept-1", "journal.kept-1")] == [1, 1, 1]
    assert RESULT.read_bytes() == CLIP and JOURNAL.with_name("run-notes").exists()
    (row,) = csv.DictReader(SUMMARY.read_text("utf-8-sig").splitlines())
    assert list(row.items())[-2:] == [("error_mm", "12"), ("strength_percent", "250")]


def test_a_stranger_stays_where_it_is_if_its_clip_is_refused():
    Path("clips/walk.bvh").write_bytes(b"")
    RESULT.write_text("mine")
    assert batch() == 4
    assert (RESULT.read_text(), kept()) == ("mine", {})


@pytest.mark.parametrize("changed", [b"", CLIP[:-3], CLIP.replace(b"\n1\n", b"\n2\n")])
def test_a_result_that_was_changed_is_made_again_and_kept(attempted, changed):
    assert batch() == 0
    RESULT.write_bytes(changed)
    SUMMARY.write_bytes(annotated := SUMMARY.read_bytes() + b"approved")
    assert batch() == batch() == 0
    assert (attempted, RESULT.read_bytes()) == (["walk.bvh"] * 2, CLIP)
    assert kept() == {"summary.kept-1.csv": annotated} | ({"walk.kept-1.bvh": changed} if changed else {})


def test_a_journal_of_the_first_release_resumes(attempted):
    JOURNAL.parent.mkdir()
    JOURNAL.write_text(OLD_JOURNAL)
    SUMMARY.write_bytes(OLD_SUMMARY)
    RESULT.write_bytes(CLIP)
    assert batch() == 0
    assert (attempted, kept()) == ([], {})
    RESULT.write_bytes(CLIP[:-2])
    assert batch() == 0
    assert (attempted, kept()) == (["walk.bvh"], {"walk.kept-1.bvh": CLIP[:-2]})


@pytest.mark.parametrize("suffix", [".blend", ".bvh", ".fbx", ".glb", ".gltf"])
def test_a_result_without_a_digest_is_checked_by_its_format(scene, suffix):
    shell.write(path := Path(f"result{suffix}"), walker(0.1))
    whole, verdicts = path.read_bytes(), []
    for length in (len(whole), len(whole) - 40, 0):
        path.write_bytes(whole[:length])
        verdicts.append(looks_whole(path, 4))
    assert verdicts == [True, False, False]
