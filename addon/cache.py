"""Where the solver may keep what it has precomputed."""

import os
import sys
from pathlib import Path

_PACKAGE = __name__.removesuffix(".addon.cache")


def cache_folder() -> Path | None:
    """SUREFOOT_CACHE if that is set, else the extension's or the user's folder. None if it cannot be made."""
    try:
        folder = Path(os.environ.get("SUREFOOT_CACHE") or _usual_folder()).absolute()
        folder.mkdir(parents=True, exist_ok=True)
    except (OSError, RuntimeError):  # a render farm's account may have no home
        return None
    return folder


def _usual_folder() -> Path:
    if _PACKAGE.startswith("bl_ext."):
        import bpy

        return Path(bpy.utils.extension_path_user(_PACKAGE, path="cache"))
    variable, under_home = {
        "win32": ("LOCALAPPDATA", "AppData/Local"),
        "darwin": ("XDG_CACHE_HOME", "Library/Caches"),
    }.get(sys.platform, ("XDG_CACHE_HOME", ".cache"))
    return Path(os.environ.get(variable) or Path.home() / under_home) / "surefoot"
