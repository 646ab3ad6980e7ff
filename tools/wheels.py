"""The wheels that the extension carries, pinned by hash in wheels.txt.

To change a version, edit it in that file and run this script, which rewrites the hashes.

piqp is held at 0.6.2: on Windows, 0.7.0 crashes with the C++ runtime of Blender 4.2 to 5.0. See closure.py.
"""

import hashlib
import re
import subprocess
import sys
import tempfile
from collections import defaultdict
from pathlib import Path

PINS = Path(__file__).with_name("wheels.txt")
HEADER = "# What the extension carries; numpy is Blender's own. tools/wheels.py writes the hashes.\n"

# Blender's name for a platform -> wheel tags. pip prefers the earlier ones, which run on older systems.
TAGS = {
    "linux-x64": ["manylinux2014_x86_64", *(f"manylinux_2_{minor}_x86_64" for minor in range(17, 29))],
    "windows-x64": ["win_amd64"],
    "macos-arm64": ["macosx_12_0_arm64", "macosx_14_0_arm64"],
    "macos-x64": ["macosx_12_0_x86_64"],
}
# Blender 5.1, the first on Python 3.13, does not run on Intel Macs.
TARGETS = [(name, python) for name in TAGS for python in ("3.11", "3.13") if (name, python) != ("macos-x64", "3.13")]


def download(platform: str, python: str, folder: Path, requirements: list[str] | None = None) -> list[Path]:
    """Fetches one target's wheels into an empty folder; by default the pinned ones, whose hashes pip checks."""
    command = [sys.executable, "-m", "pip", "download", "--quiet", "--no-deps", "--only-binary=:all:"]
    command += ["--dest", str(folder), "--python-version", python, *(f"--platform={tag}" for tag in TAGS[platform])]
    if subprocess.call([*command, *(requirements or ["--require-hashes", "--requirement", str(PINS)])]):
        sys.exit(f"pip could not fetch the wheels for {platform} and Python {python}, as shown above.")
    return sorted(folder.glob("*.whl"))


def rewrite_hashes() -> None:
    versions = re.findall(r"^[\w-]+==\S+", PINS.read_text(encoding="utf-8"), re.MULTILINE)
    hashes = defaultdict(set)
    for platform, python in TARGETS:
        with tempfile.TemporaryDirectory() as folder:
            for wheel in download(platform, python, Path(folder), versions):
                name, version = wheel.name.split("-")[:2]
                hashes[f"{name.replace('_', '-')}=={version}"].add(hashlib.sha256(wheel.read_bytes()).hexdigest())
    entries = [" \\\n    --hash=sha256:".join([pin, *sorted(hashes[pin])]) + "\n" for pin in sorted(hashes)]
    PINS.write_text(HEADER + "".join(entries), encoding="utf-8", newline="\n")


if __name__ == "__main__":
    rewrite_hashes()
