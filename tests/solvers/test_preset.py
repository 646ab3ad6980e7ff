"""Bone map presets, as saved here and as other editors leave them."""

import json

import pytest
from surefoot.solvers.body.preset import load_preset, save_preset
from surefoot.solvers.errors import SurefootError

BONES = {"pelvis": '骨 "1"', "thigh.L": " mixamorig:Oberschenkel\\é "}


def preset(**fields):
    return json.dumps(
        {"format": "surefoot-bone-map", "version": 1, "bones": BONES} | fields, ensure_ascii=False
    ).encode()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be"])
@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_a_preset_loads_however_an_editor_saved_it(tmp_path, encoding, newline):
    path = tmp_path / "rig.json"
    save_preset(path, BONES)
    path.write_bytes(path.read_text("utf-8").replace("\n", newline).encode(encoding))
    assert load_preset(str(path)) == BONES
    assert list(tmp_path.iterdir()) == [path]


def test_empty_entries_are_unmapped_parts(tmp_path):
    (tmp_path / "rig.json").write_bytes(preset(bones=BONES | {"head": "", "chest": None}, note="extra fields are fine"))
    assert load_preset(tmp_path / "rig.json") == BONES


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b" \n", "is empty"),
        (preset()[:-9], "not valid JSON at line 1"),
        (b"BLENDER\xff\xfe\x80", "not Unicode"),
        (b'{"bones": {}}', "not a Surefoot bone map"),
        (b"[1]", "not a Surefoot bone map"),
        (b"[" * 100_000, "not a Surefoot bone map"),
        (b"0" * 2_000_000, "too large"),
        (preset(version=2), "version 2.*update"),
        (preset(version="1"), "no valid version"),
        (preset(bones=[]), '"bones" table'),
        (preset(bones={"tail": "Tail"}), 'unknown part "tail"'),
        (preset(bones={"head": 3}), "gives head something other"),
        (preset().replace(b"thigh.L", b"pelvis"), '"pelvis" twice'),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_damaged_or_foreign_file_is_refused_with_its_cause(tmp_path, content, cause):
    (tmp_path / "rig.json").write_bytes(content)
    with pytest.raises(SurefootError, match=f"rig.json.*{cause}"):
        load_preset(tmp_path / "rig.json")


def test_a_place_that_cannot_be_used_is_named(tmp_path):
    with pytest.raises(SurefootError, match=r"gone\.json.*cannot be read"):
        load_preset(tmp_path / "gone.json")
    (tmp_path / "folder").mkdir()
    for path in (tmp_path / "gone" / "rig.json", tmp_path / "folder"):
        with pytest.raises(SurefootError, match="cannot be written"):
            save_preset(path, BONES)
    assert [path.name for path in tmp_path.iterdir()] == ["folder"]
