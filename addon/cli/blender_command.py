"""`blender --command surefoot ...`: the same command line where there is only Blender and the extension."""

import sys

import bpy

from . import main, own_the_process

_handles: list[object] = []


def execute(argv: list[str]) -> int:
    own_the_process()
    try:
        return main(argv)
    except SystemExit as leaving:  # from argparse
        return int(leaving.code or 0)
    finally:
        sys.stdout.flush()


def register() -> None:
    _handles.append(bpy.utils.register_cli_command("surefoot", execute))


def unregister() -> None:
    bpy.utils.unregister_cli_command(_handles.pop())
