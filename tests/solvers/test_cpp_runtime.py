"""Finding Microsoft's C++ runtime. Loading it needs Windows."""

import struct
import sys

from surefoot.solvers import cpp_runtime


def test_blenders_folder_is_found_from_its_python(monkeypatch, tmp_path):
    monkeypatch.setattr(sys, "executable", str(tmp_path / "4.2/python/bin/python.exe"))
    assert cpp_runtime.blenders_folder() is None
    (tmp_path / "blender.crt").mkdir()
    assert cpp_runtime.blenders_folder() == tmp_path / "blender.crt"


def test_the_newest_comes_first_and_a_missing_or_damaged_one_is_left_out(tmp_path):
    versions = {"old": (14, 0, 24215), "blender": (14, 29, 30139), "new": (14, 44, 35112), "damaged": None}
    for name, version in versions.items():
        (tmp_path / name).mkdir()
        info = struct.pack("<II4H", 0xFEEF04BD, 0x10000, version[1], version[0], 0, version[2]) if version else b""
        (tmp_path / name / "msvcp140.dll").write_bytes(b"MZ" + info)
    found = cpp_runtime.newest_first([tmp_path / name for name in ("missing", *versions)])
    assert [folder.name for folder in found] == ["new", "blender", "old"]
