"""Sets up a virtual environment inside the checkout, so that the tools need only Python.

It uses the standard library alone, and loads on an old Python, so that it can say which one to get.
"""

from __future__ import annotations

import hashlib
import importlib.util
import os
import platform
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PYTHONS = ("3.11", "3.13")  # the only ones that have a bpy wheel
LAST_BPY_ON_3_11 = (5, 0)
BUNDLED = {"4.2": ["numpy==1.24.*"]}  # what that Blender ships, where its wheel would take a newer one
DEBIAN_LIBRARIES = (ROOT / "tools" / "debian-packages.txt").read_text(encoding="utf-8").split()


def python_in(folder: Path) -> Path:
    """The interpreter of the virtual environment in `folder`."""
    return folder / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


def blender_pins(bpy_version: str) -> list[str]:
    """What pip must install for that Blender."""
    return [f"bpy=={bpy_version}.*", *BUNDLED.get(bpy_version, [])]


def prepare(extra: str, bpy_version: str | None = None) -> Path:
    """The interpreter of an environment with the checkout and one of its extras installed.

    `bpy_version`, such as "4.2", gets an environment of its own. The default is the newest that installs.
    """
    folder = ROOT / (f".venv-bpy{bpy_version}" if bpy_version else ".venv")
    python, stamp = python_in(folder), folder / f"surefoot-{extra}.stamp"
    pins = blender_pins(bpy_version) if bpy_version else []
    wanted = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + ascii([ROOT, pins]).encode()).hexdigest()
    if python.exists() and stamp.exists() and stamp.read_text() == wanted:
        return python
    if not _output([str(python), "-m", "pip", "--version"]):
        _create(folder, pythons_for(bpy_version))
    print(f"Installing Blender and the solvers into {folder} (about 1.5 GB, once)", flush=True)
    if subprocess.call([python, "-m", "pip", "install", "--quiet", "--editable", f".[{extra}]", *pins], cwd=ROOT):
        sys.exit(
            "pip failed, as shown above. Check the network and the free disk space. There are wheels for Linux x64, "
            f"Windows x64 and macOS, and this is {platform.system()} {platform.machine()}."
        )
    check_bpy_loads(python)
    stamp.write_text(wanted)
    return python


def require(*modules: str) -> None:
    """Returns if this Python has the modules. Otherwise runs the script in the checkout's environment, and exits."""
    if all(importlib.util.find_spec(module) for module in modules):
        return
    if Path(sys.prefix).resolve() == (ROOT / ".venv").resolve():
        sys.exit(f"{sys.prefix} lacks one of {', '.join(modules)}: delete that folder and run this again.")
    sys.exit(subprocess.call([prepare("tools"), *sys.argv]))


def pythons_for(bpy_version: str | None) -> tuple[str, ...]:
    """The Python versions on which that bpy installs."""
    if bpy_version is None:
        return PYTHONS
    return PYTHONS[:1] if tuple(map(int, bpy_version.split(".")[:2])) <= LAST_BPY_ON_3_11 else PYTHONS[1:]


def look_for_python(versions: tuple[str, ...]) -> list[str] | None:
    """A command that starts one of those versions: this Python if it will do."""
    pyenv = Path(os.environ.get("PYENV_ROOT", "~/.pyenv")).expanduser()  # whose shims start only the chosen version
    candidates = [[sys.executable]]
    for version in versions:
        candidates.append(["py", f"-{version}"] if os.name == "nt" else [f"python{version}"])
        candidates += [[str(path)] for path in sorted(pyenv.glob(f"versions/{version}.*/bin/python"))]
    script = "import sys; print('%d.%d' % sys.version_info[:2])"
    return next((command for command in candidates if _output([*command, "-c", script]) in versions), None)


def find_python(versions: tuple[str, ...]) -> list[str]:
    """The same, but exits with the remedy if there is none."""
    command = look_for_python(versions)
    if command:
        return command
    sys.exit(
        f"Blender's bpy wheel needs Python {' or '.join(versions)}, and this is {platform.python_version()}. "
        f"Install Python {versions[0]} (from python.org, your package manager, or `uv python install {versions[0]}`) "
        "and run this again."
    )


def _create(folder: Path, versions: tuple[str, ...]) -> None:
    if subprocess.call([*find_python(versions), "-m", "venv", "--clear", str(folder)]):
        sys.exit("Python could not make a virtual environment. On Debian or Ubuntu: sudo apt-get install python3-venv")


def check_bpy_loads(python: Path) -> None:
    """Exits with the remedy if a system library is missing."""
    done = subprocess.run([python, "-c", "import bpy"], capture_output=True, text=True, errors="replace")
    if done.returncode == 0:
        return
    remedies = {
        "linux": f"On Debian or Ubuntu, install its libraries: sudo apt-get install {' '.join(DEBIAN_LIBRARIES)}",
        "win32": "Install the Microsoft Visual C++ Redistributable (x64).",
    }
    cause = (done.stderr.strip().splitlines() or [f"exit code {done.returncode}"])[-1]
    sys.exit(f"Blender does not load ({cause}).\n{remedies.get(sys.platform, 'Check its system requirements.')}")


def _output(command: list[str]) -> str:
    """What the command prints, or nothing if it is missing or fails."""
    if shutil.which(command[0]) is None:
        return ""
    done = subprocess.run(command, capture_output=True, text=True, errors="replace")
    return done.stdout.strip() if done.returncode == 0 else ""
