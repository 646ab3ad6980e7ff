import dataclasses
import json

import numpy as np
import pytest
from support.jobs import full_job
from surefoot.solvers import job, job_file
from surefoot.solvers.errors import SurefootError


@pytest.fixture
def path(tmp_path):
    job_file.save(tmp_path / "job.npz", full_job(job))
    return tmp_path / "job.npz"


def assert_same(a, b):
    np.testing.assert_equal(dataclasses.asdict(a), dataclasses.asdict(b))


def edit_header(path, edit):
    with np.load(path) as archive:
        arrays = dict(archive)
    header = json.loads(arrays["header"].tobytes())
    edit(header)
    np.savez(path, **{**arrays, "header": np.frombuffer(json.dumps(header).encode(), np.uint8)})


def test_a_job_comes_back_the_same(path):
    loaded = job_file.load(path, job.Job)
    assert_same(loaded, full_job(job))
    assert loaded.performers[0].skin.points.dtype == np.float32
    assert loaded.colliders[0].hinge == full_job(job).colliders[0].hinge


def test_numpy_values_become_the_declared_types(path):
    report = job.Report(np.True_, np.int64(4), tuple(np.arange(2)), figures={"error": np.float32(0.5)})
    shape = job.Shape("head", "b", np.zeros(3), np.ones(3), np.float64(0.1))
    performance = job.Performance("a", (), np.zeros((0, 0, 4, 4)), np.zeros(0), np.zeros((0, 4, 4)), report, (shape,))
    job_file.save(path, job.Result((performance,)))
    (loaded,) = job_file.load(path, job.Result).performances
    assert json.dumps(dataclasses.asdict(loaded.report))
    assert loaded.report == job.Report(True, 4, (0, 1), figures={"error": 0.5})
    assert loaded.shapes[0].end == (1.0, 1.0, 1.0)


def test_an_older_file_gets_the_defaults_of_newer_fields(path):
    edit_header(path, lambda header: header["content"]["colliders"][0].pop("mass"))
    assert job_file.load(path, job.Job).colliders[0].mass == 0


def test_a_job_that_gets_up_comes_back_the_same(path):
    task = full_job(job)
    (performer,) = task.performers
    rise = job.Cue("Rise", 0.0, np.arange(3.0), 2 * performer.matrices)
    performer = dataclasses.replace(performer, settings=job.Settings(after_fall="GET_UP"), get_up=rise)
    job_file.save(path, rising := dataclasses.replace(task, performers=(performer,)))
    assert_same(job_file.load(path, job.Job), rising)


def test_a_file_of_the_first_release_loads_whole(path):
    def as_released(header):
        (performer,), (collider,) = header["content"]["performers"], header["content"]["colliders"]
        del performer["get_up"], performer["settings"]["after_fall"], performer["settings"]["max_strength"]
        del collider["deformed"], collider["present"]
        header["version"] = 1

    edit_header(path, as_released)
    loaded = job_file.load(path, job.Job)
    assert_same(loaded, full_job(job))
    assert (loaded.performers[0].settings.after_fall, loaded.performers[0].get_up) == ("STAY_DOWN", None)


@pytest.mark.parametrize(
    ("edit", "cause"),
    [
        (lambda header: header.update(version=job_file.VERSION + 1), "newer"),
        (lambda header: header["content"].update(wind=3), "Job.wind.*newer"),
        (lambda header: header.update(format="other"), "not a Surefoot file"),
        (lambda header: header.update(kind="Result"), "holds a Result"),
        (lambda header: header["content"].pop("fps"), "damaged.*fps"),
        (lambda header: header["content"].update(fps="fast"), "damaged"),
        (lambda header: header["content"].update(gravity=[0, 1]), "damaged"),
    ],
)
def test_a_bad_header_is_refused_with_its_cause(path, edit, cause):
    edit_header(path, edit)
    with pytest.raises(SurefootError, match=cause):
        job_file.load(path, job.Job)


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda path: path.write_bytes(b""), "not a Surefoot file"),
        (lambda path: np.savez(path, other=np.ones(3)), "not a Surefoot file"),
        (lambda path: np.savez(path, header=np.array([{}])), "damaged"),  # would need pickle
        (lambda path: path.write_bytes(path.read_bytes()[:-40]), "damaged"),
        (lambda path: path.unlink(), "Cannot read"),
    ],
)
def test_a_bad_file_is_refused_with_its_cause(path, spoil, cause):
    spoil(path)
    with pytest.raises(SurefootError, match=cause):
        job_file.load(path, job.Job)


def test_a_changed_byte_is_refused_or_harmless(path):
    sound, random, refused = path.read_bytes(), np.random.default_rng(0), 0
    for place in random.integers(len(sound), size=400):
        spoiled = bytearray(sound)
        spoiled[place] ^= int(random.integers(1, 256))
        path.write_bytes(spoiled)
        try:
            assert_same(job_file.load(path, job.Job), full_job(job))
        except SurefootError:
            refused += 1
    assert refused > 200


def test_a_failed_write_keeps_the_old_file(path, monkeypatch):
    def fill_the_disk(stream, *_, **__):
        stream.write(b"PK")
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(np.lib.format, "write_array", fill_the_disk)
    with pytest.raises(SurefootError, match="No space"):
        job_file.save(path, full_job(job, "other"))
    assert list(path.parent.iterdir()) == [path]
    assert_same(job_file.load(path, job.Job), full_job(job))
