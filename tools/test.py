"""Runs the tests, after installing what they need into the checkout's own environment.

python tools/test.py                          all but the installation tests
python tools/test.py --bpy 4.2 tests/addon    on another Blender; other arguments go to pytest
"""

import argparse
import re
import subprocess
import sys

import environment


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter, allow_abbrev=False
    )
    parser.add_argument("--bpy", metavar="VERSION", help="Blender's version; by default the newest that installs")
    options, for_pytest = parser.parse_known_args()
    if options.bpy and not re.fullmatch(r"\d+\.\d+", options.bpy):
        parser.error("--bpy takes a version such as 4.2")
    python = environment.prepare("dev", options.bpy)
    return subprocess.call([python, "-m", "pytest", *for_pytest], cwd=environment.ROOT)


if __name__ == "__main__":
    sys.exit(main())
