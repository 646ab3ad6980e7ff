"""Builds the extension's zip, with its wheels, checks that it lacks none, and has Blender validate it.

There is one zip for each platform and Python, since Blender 4.2 unpacks the wrong wheels from a mixed one.
"""

import argparse
import importlib.util
import json
import platform
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import environment
import wheels
from environment import ROOT

FOLDERS = ("addon", "solvers", "sample_scenes")
FILES = ("__init__.py", "LICENSE")
MANIFEST = "blender_manifest.toml"
FIRST_BLENDER_ON_3_13 = "5.1.0"
BLENDERS = {"3.11": "Blender 4.2 to 5.0", "3.13": "Blender 5.1 and later"}


def this_platform() -> str:
    system = {"Darwin": "macos"}.get(platform.system(), platform.system().lower())
    return f"{system}-{'arm64' if platform.machine().lower() in ('arm64', 'aarch64') else 'x64'}"


def manifest_for(target: str, python: str, carried: list[Path]) -> str:
    """The repository's manifest, narrowed to one platform and Python.

    Only the upper bound is set: distributions build older Blenders on Python 3.13, as Debian does 4.3.
    """
    added = {"platforms": [target], "wheels": [f"./wheels/{wheel.name}" for wheel in carried]}
    bound = f'blender_version_max = "{FIRST_BLENDER_ON_3_13}"\n' if python == "3.11" else ""
    lines = "".join(f"{key} = {json.dumps(value)}\n" for key, value in added.items())
    return lines + bound + (ROOT / MANIFEST).read_text(encoding="utf-8")


def run_blender_tool(*arguments: str | Path) -> None:
    """The script behind `blender --command extension`, which the bpy wheel includes."""
    bpy = importlib.util.find_spec("bpy")
    script = next(Path(bpy.origin).parent.glob("*/scripts/addons_core/bl_pkg/cli/blender_ext.py"))
    if subprocess.call([sys.executable, script, *arguments]):
        sys.exit(f"Blender's `extension {arguments[0]}` failed, as shown above.")


def build(target: str, python: str, output: Path) -> Path:
    """Writes the zip into the folder `output`, only once it is valid."""
    import tomllib  # late, so that an older Python gets as far as `environment.require`

    import closure

    with tempfile.TemporaryDirectory() as scratch:
        stage = Path(scratch) / "surefoot"
        for folder in FOLDERS:
            shutil.copytree(ROOT / folder, stage / folder, ignore=shutil.ignore_patterns("__pycache__", ".*"))
        for name in FILES:
            shutil.copy(ROOT / name, stage)
        manifest = manifest_for(target, python, wheels.download(target, python, stage / "wheels"))
        (stage / MANIFEST).write_text(manifest, encoding="utf-8")
        archive = Path(scratch) / f"surefoot-{tomllib.loads(manifest)['version']}-{target}-py{python}.zip"
        run_blender_tool("build", "--source-dir", stage, "--output-filepath", archive)
        run_blender_tool("validate", archive)
        if gaps := closure.gaps(archive, python):
            sys.exit("\n".join((f"{archive.name} is incomplete; pin what it lacks in {wheels.PINS}.", *gaps)))
        output.mkdir(parents=True, exist_ok=True)
        return Path(shutil.move(archive, output / archive.name))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--platform", choices=wheels.TAGS, default=this_platform(), help="default: %(default)s")
    uses = ", ".join(f"{python} for {blenders}" for python, blenders in BLENDERS.items())
    parser.add_argument("--python", choices=BLENDERS, default="3.11", help=f"{uses}; default: %(default)s")
    parser.add_argument("--all", action="store_true", help="build every zip")
    parser.add_argument("-o", "--output", type=Path, default=ROOT / "dist", help="a folder; default: dist")
    options = parser.parse_args()
    targets = wheels.TARGETS if options.all else [(options.platform, options.python)]
    if targets[0] not in wheels.TARGETS:
        parser.error(f"there are no wheels for {options.platform} and Python {options.python}")
    environment.require("bpy", "packaging", "pip")
    for target, python in targets:
        print(f"Wrote {build(target, python, options.output)}, for {BLENDERS[python]}", flush=True)


if __name__ == "__main__":
    main()
