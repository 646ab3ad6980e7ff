"""Microsoft's C++ runtime, which the Windows wheels of pybullet and piqp link but do not carry.

Its licence lets only the owner of a Visual Studio pass it on, so the zip has no copy. Blender has one, in
`blender.crt`, where only blender.exe looks. The solver's process loads that or the system's, whichever is newer.
"""

import ctypes
import os
import struct
import sys
from pathlib import Path

_LIBRARIES = ("vcruntime140_1.dll", "msvcp140.dll")  # the second needs the first
_VERSION_MARK = struct.pack("<I", 0xFEEF04BD)  # begins a DLL's VS_FIXEDFILEINFO


def blenders_folder() -> Path | None:
    """`blender.crt`, if this is the Python of a Blender for Windows."""
    folders = (parent / "blender.crt" for parent in Path(sys.executable).parents)
    return next((folder for folder in folders if os.path.isdir(folder)), None)  # noqa: PTH112 (it never raises)


def newest_first(folders: list[Path]) -> list[Path]:
    """Those of the folders that hold the runtime."""
    versions = {}
    for folder in folders:
        try:
            data = (folder / _LIBRARIES[-1]).read_bytes()
            minor, major, _, build = struct.unpack_from("<4H", data, data.rindex(_VERSION_MARK) + 8)
        except (OSError, ValueError, struct.error):
            continue
        versions[folder] = major, minor, build
    return sorted(versions, key=versions.__getitem__, reverse=True)


def load() -> None:
    """Call before numpy is imported. A process that has a runtime already, as Blender's does, is left alone."""
    own = blenders_folder()
    if sys.platform != "win32" or own is None:
        return
    loaded = ctypes.WinDLL("kernel32").GetModuleHandleW
    loaded.restype = ctypes.c_void_p
    if all(map(loaded, _LIBRARIES)):
        return
    for folder in newest_first([Path(os.environ.get("SYSTEMROOT", "C:/Windows"), "System32"), own]):
        try:
            for name in _LIBRARIES:
                if not loaded(name):
                    ctypes.WinDLL(str(folder / name))
        except OSError:
            continue
        return
