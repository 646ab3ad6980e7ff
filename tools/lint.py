"""Runs ruff's checks and format check on all the code, and mypy on the source."""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import environment
from environment import ROOT


def main() -> int:
    python = environment.prepare("dev")
    failures = [subprocess.call([python, "-m", "ruff", *task], cwd=ROOT) for task in (["check"], ["format", "--check"])]
    # mypy takes the package's name from its folder, and the checkout may be called anything.
    with tempfile.TemporaryDirectory() as scratch:
        copy = Path(scratch) / "surefoot"
        shutil.copytree(ROOT, copy, ignore=shutil.ignore_patterns(".*", "__pycache__", "build", "dist", "output"))
        failures.append(subprocess.call([python, "-m", "mypy"], cwd=copy))
    return int(any(failures))


if __name__ == "__main__":
    sys.exit(main())
