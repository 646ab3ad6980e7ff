"""The scripts in tools/, short of installing anything."""

import importlib
import io
import re
import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path

import numpy as np
import pytest
from packaging.requirements import Requirement
from PIL import Image

ROOT = Path(__file__).resolve().parents[2]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]


@pytest.fixture
def tool(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "tools")
    return importlib.import_module


def render_strip(*arguments):
    return subprocess.run([sys.executable, ROOT / "tools/render_strip.py", *arguments], capture_output=True, text=True)


def test_the_extension_carries_every_dependency_that_blender_lacks(tool):
    pins = dict(re.findall(r"^([\w-]+)==(\S+) \\\n +--hash", tool("wheels").PINS.read_text(), re.MULTILINE))
    needed = [each for each in map(Requirement, PROJECT["dependencies"]) if each.name not in ("bpy", "numpy")]
    assert sorted(pins) == sorted(each.name for each in needed)
    assert all(pins[each.name] in each.specifier for each in needed)


def test_a_zips_manifest_names_its_platform_and_wheels(tool):
    manifest = tomllib.loads(tool("build_extension").manifest_for("windows-x64", "3.11", [Path("any/a.whl")]))
    assert (manifest["id"], manifest["version"]) == (PROJECT["name"], PROJECT["version"])
    assert (manifest["platforms"], manifest["wheels"]) == (["windows-x64"], ["./wheels/a.whl"])
    assert manifest["blender_version_max"] == "5.1.0"


def zipped(files):
    with zipfile.ZipFile(data := io.BytesIO(), "w") as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return data.getvalue()


@pytest.mark.parametrize(
    ("platform", "tag", "metadata", "source", "gap"),
    [
        ("linux-x64", "py3-none-any", "Requires-Dist: colorama; os_name == 'nt'", "from a import b", None),
        ("windows-x64", "py3-none-any", "Requires-Dist: colorama; os_name == 'nt'", "", "needs colorama"),
        ("linux-x64", "py3-none-any", "Requires-Dist: plots; extra == 'show'", "from . import c", None),
        ("linux-x64", "py3-none-any", "Requires-Dist: plots; extra == 'x'\nRequires-Dist: a[x]", "", "needs plots"),
        ("linux-x64", "py3-none-any", "Requires-Dist: numpy>=1.25", "", "gets 1.24.3"),
        ("linux-x64", "py3-none-any", "Requires-Python: >=3.12", "", "is not for"),
        ("linux-x64", "py3-none-any", "", "def late():\n    import cma", "imports cma"),
        ("linux-x64", "cp313-cp313-manylinux2014_x86_64", "", "", "is not for"),
        ("macos-arm64", "cp311-cp311-macosx_10_9_universal2", "", "", None),
        ("macos-arm64", "cp311-cp311-macosx_10_9_x86_64", "", "", "is not for"),
    ],
)
def test_what_a_zip_lacks_on_its_own_platform_is_found(tool, tmp_path, platform, tag, metadata, source, gap):
    wheel = Path(f"a-1.0-{tag}.whl")
    files = {"blender_manifest.toml": tool("build_extension").manifest_for(platform, "3.11", [wheel]), "b.py": source}
    files[f"wheels/{wheel}"] = zipped({"a/__init__.py": "", "a-1.0.dist-info/METADATA": metadata})
    (tmp_path / "a.zip").write_bytes(zipped(files))
    assert [gap in each for each in tool("closure").gaps(tmp_path / "a.zip", "3.11")] == ([True] if gap else [])


@pytest.mark.parametrize(
    ("names", "gap"),
    [
        (b"MSVCP140.dll\0VCRUNTIME140_1.dll", None),
        (b"msvcp140-abc.dll\0_Mtx_lock", None),
        (b"MSVCP140.dll\0_Mtx_lock", "std::mutex"),
        (b"VCOMP140.DLL", "links vcomp140.dll"),
    ],
)
def test_a_windows_wheel_may_need_only_blenders_cpp_runtime(tool, tmp_path, names, gap):
    wheel = Path("a-1.0-cp311-cp311-win_amd64.whl")
    inside = {"a.pyd": b"MZ\0" + names + b"\0", "a.libs/msvcp140-abc.dll": "", "a-1.0.dist-info/METADATA": ""}
    manifest = tool("build_extension").manifest_for("windows-x64", "3.11", [wheel])
    (tmp_path / "a.zip").write_bytes(zipped({"blender_manifest.toml": manifest, f"wheels/{wheel}": zipped(inside)}))
    assert [gap in each for each in tool("closure").gaps(tmp_path / "a.zip", "3.11")] == ([True] if gap else [])


def test_each_bpy_gets_its_own_python(tool):
    versions = [tool("environment").pythons_for(bpy) for bpy in ("4.2", "5.0", "5.1", None)]
    assert versions == [("3.11",), ("3.11",), ("3.13",), ("3.11", "3.13")]


def test_a_python_with_no_bpy_wheel_is_told_which_to_install(tool):
    environment = tool("environment")
    assert environment.find_python(environment.PYTHONS) == [sys.executable]
    with pytest.raises(SystemExit, match=r"Install Python 3\.99"):
        environment.find_python(("3.99",))


@pytest.mark.skipif(sys.platform != "linux", reason="the remedy is Linux's")
def test_a_missing_system_library_is_named_with_its_remedy(tool, tmp_path, monkeypatch):
    (tmp_path / "bpy.py").write_text("raise ImportError('libXi.so.6: cannot open shared object file')")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    with pytest.raises(SystemExit, match=r"(?s)libXi\.so\.6.*apt-get install.*libxi6"):
        tool("environment").check_bpy_loads(sys.executable)


def test_a_strip_draws_a_rig_that_has_no_mesh(scene, tmp_path):
    import bpy
    from surefoot.sample_scenes.mannequin import add_mannequin

    bpy.data.objects.remove(add_mannequin("walk").children[0])
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "bare.blend"), copy=True)
    done = render_strip(tmp_path / "bare.blend", "--frames", "1", "9", "--count", "2", "--height", "120")
    assert done.returncode == 0, done.stderr
    with Image.open(tmp_path / "bare.png") as picture:
        pixels = np.array(picture, int)
    for tile in np.array_split(pixels, 2, axis=1):
        assert (tile[..., 0] > tile[..., 2] + 60).sum() > 50  # the orange limbs


def test_a_strip_of_a_damaged_file_is_refused(tmp_path):
    (tmp_path / "broken.blend").write_text("not a scene")
    done = render_strip(tmp_path / "broken.blend")
    assert done.returncode == 1
    assert "broken.blend" in done.stderr
    assert "Traceback" not in done.stderr
