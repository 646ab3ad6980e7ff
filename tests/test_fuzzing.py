"""Seeded damage to the formats that Surefoot parses itself: each is read, or refused in words, and nothing else.

BVH files, batch journals, a worker's events, overlay data and a job file's bytes are fuzzed with their own tests.
"""

import json
import random
from types import SimpleNamespace

import numpy as np
import pytest
from support.damage import damaged
from support.jobs import full_job
from support.performers import job, performer
from surefoot.addon.cli.batch.task import WRITTEN, Outcome, outcome_from, to_json
from surefoot.sample_scenes.skeleton import BONE_MAP
from surefoot.solvers import job as job_types
from surefoot.solvers import job_file
from surefoot.solvers.body.preset import load_preset, save_preset
from surefoot.solvers.errors import SurefootError
from surefoot.solvers.methods.learned.lessons import OUTLINE_POSES
from surefoot.solvers.methods.learned.saving import dumps, recalled
from surefoot.solvers.methods.learned.skill import Knowledge, Skill
from surefoot.solvers.methods.rectify.track import leg_channels
from surefoot.solvers.pipeline.prepare import prepare_job

ODD_VALUES = (None, True, -1, 0, 2, 10**30, 0.5, float("inf"), float("nan"), "", "text", [], [[]], [1, "a"], {})


def misshapen(data, rng):
    """Decoded JSON in which one value, at any depth, is replaced or lost."""
    if not (isinstance(data, dict | list) and data) or rng.random() < 0.1:
        return rng.choice(ODD_VALUES)
    data = data.copy()
    key = rng.choice(list(data) if isinstance(data, dict) else range(len(data)))
    if rng.random() < 0.1:
        del data[key]
    else:
        data[key] = misshapen(data[key], rng)
    return data


def damaged_json(text, count):
    """That many texts: by turns with damaged bytes, and valid JSON of the wrong shape."""
    rng, data = random.Random(0), json.loads(text)
    for _ in range(count // 2):
        yield damaged(text.encode(), rng).decode(errors="replace")
        yield json.dumps(misshapen(data, rng))


def assert_read_or_refused(read, texts, refusal=SurefootError):
    """Both must happen, or the damage would say nothing."""
    were_read = set()
    for text in texts:
        try:
            read(text)
        except refusal:
            were_read.add(False)
        else:
            were_read.add(True)
    assert were_read == {True, False}


def test_a_bone_map_preset(tmp_path):
    def read(text):
        path.write_text(text, encoding="utf-8")
        assert all(part in BONE_MAP and isinstance(bone, str) for part, bone in load_preset(path).items())

    save_preset(path := tmp_path / "rig.json", BONE_MAP)
    assert_read_or_refused(read, damaged_json(path.read_text("utf-8"), 600))


def test_the_structure_inside_a_job_file(tmp_path):
    def read(text):
        np.savez(path, **arrays | {"header": np.frombuffer(text.encode(), np.uint8)})
        assert isinstance(job_file.load(path, job_types.Job), job_types.Job)

    job_file.save(path := tmp_path / "job.npz", full_job(job_types))
    with np.load(path) as archive:
        arrays = dict(archive)
    assert_read_or_refused(read, damaged_json(arrays["header"].tobytes().decode(), 300))


def test_a_learned_controller():
    character = prepare_job(job(performer("stand", 0.1))).fitted[0].fit.character
    outline = np.ones(OUTLINE_POSES * 3 * len(character.links))
    lesson = SimpleNamespace(dt=0.01, track=range(5), outline=lambda: outline, followed=lambda _: lesson)
    skill = Skill(np.ones((3, 7)), np.ones((3, 2, character.dof_count - 6)), np.arange(3))
    known = Knowledge(outline, np.ones((2, 5, len(leg_channels(character)))), skill, skill, 1)

    def read(text):
        (found,) = recalled(text, character, [lesson], 7)
        assert found is None or found.skill.actions.shape == skill.actions.shape

    text = dumps(character, lesson.dt, (known,))
    assert recalled(text, character, [lesson], 7)[0] is not None
    assert_read_or_refused(read, damaged_json(text, 2000))


def test_the_outcome_of_a_batch_s_clip():
    def read(text):
        assert isinstance(outcome_from(json.loads(text)).frames, int)

    assert_read_or_refused(read, damaged_json(to_json(Outcome(WRITTEN, "A note.", 12)), 500), ValueError)


@pytest.fixture
def baked(scene):
    from support.baking import bake_bent
    from support.shell import walker

    bake_bent(rig := walker(0.1))
    return rig


def test_a_bake_s_report(baked):
    from surefoot.addon.bake.report import active_report, summary

    sound = {"fell": True, "fell_frame": 8, "assisted_frames": [2], "warnings": ["A."], "stretches": [[1, 7, "retry"]]}
    summaries = set()
    for text in damaged_json(json.dumps(sound), 1000):
        baked.animation_data.action["surefoot_report"] = text
        summaries.add((report := active_report(baked)) and summary(report))
    assert {None, "Fell on frame 8; assisted on frame 2"} < summaries


def test_a_bake_s_record_of_its_source(baked):
    from surefoot.addon.bake.revert import playing_source

    def read(text):
        record["setup"] = text
        with playing_source(baked):
            assert baked.animation_data.action == record["action"]

    record = baked.animation_data.action["surefoot_source"]
    assert_read_or_refused(read, damaged_json(record["setup"], 200))
