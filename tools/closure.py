"""Checks that an extension's zip holds all that it needs on its own platform and Python, whatever machine this is."""

import ast
import email
import io
import re
import sys
import tomllib
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import wheels
from packaging import tags
from packaging.requirements import Requirement
from packaging.specifiers import SpecifierSet
from packaging.utils import canonicalize_name, parse_wheel_filename

BLENDER_MODULES = {"addon_utils", "blf", "bmesh", "bpy", "bpy_extras", "gpu", "gpu_extras", "mathutils", "numpy"}
OPTIONAL_MODULES = {"distributed"}  # for the pip package only, and refused in words where it is missing
BLENDER_NUMPY = {"3.11": ("1.24.3", "1.26.4"), "3.13": ("2.2.4", "2.3.4")}  # the oldest and the newest
SYSTEMS = {  # sys_platform, platform_system, os_name, platform_machine
    "linux-x64": ("linux", "Linux", "posix", "x86_64"),
    "windows-x64": ("win32", "Windows", "nt", "AMD64"),
    "macos-arm64": ("darwin", "Darwin", "posix", "arm64"),
    "macos-x64": ("darwin", "Darwin", "posix", "x86_64"),
}

# The parts of Microsoft's C++ runtime that solvers/cpp_runtime.py takes from Blender, which has 14.29 up to 5.0.
BLENDER_RUNTIME = {"msvcp140.dll", "vcruntime140.dll", "vcruntime140_1.dll"}
RUNTIME_PART = re.compile(rb"(?<=\0)(?:msvcp|vcruntime|vcomp|concrt)\d[\w-]*\.dll(?=\0)", re.IGNORECASE)
MUTEX = b"_Mtx_lock\0"  # compiled by MSVC 14.40 or later, it crashes an older runtime


@dataclass(frozen=True)
class Wheel:
    file_name: str
    version: str
    tags: frozenset[tags.Tag]
    pythons: SpecifierSet
    requirements: tuple[Requirement, ...]
    modules: frozenset[str]
    runtime_gaps: tuple[str, ...]


def gaps(archive: Path, python: str) -> list[str]:
    """A sentence for each thing that the zip lacks."""
    with zipfile.ZipFile(archive) as contents:
        manifest, names = tomllib.loads(contents.read("blender_manifest.toml").decode()), contents.namelist()
        (platform,) = manifest["platforms"]
        listed = [path.removeprefix("./") for path in manifest["wheels"]]
        found = [f"{path} is in the manifest but not in the zip." for path in listed if path not in names]
        carried = dict(_read_wheel(Path(path).name, contents.read(path)) for path in listed if path in names)
        provided = BLENDER_MODULES.union(sys.stdlib_module_names, *(wheel.modules for wheel in carried.values()))
        for name in (name for name in names if name.endswith(".py")):
            missing = set(_imports(contents.read(name))) - provided - OPTIONAL_MODULES
            found += [f"{name} imports {module}, which no wheel provides." for module in sorted(missing)]
    usable = _usable_tags(platform, python)
    for wheel in carried.values():
        if not wheel.tags & usable or python not in wheel.pythons:
            found.append(f"{wheel.file_name} is not for {platform} and Python {python}.")
        found += [f"{wheel.file_name}: {gap}" for gap in wheel.runtime_gaps]
    return found + list(_unmet(carried, platform, python))


def _read_wheel(file_name: str, data: bytes) -> tuple[str, Wheel]:
    name, version, _, its_tags = parse_wheel_filename(file_name)
    with zipfile.ZipFile(io.BytesIO(data)) as contents:
        paths = contents.namelist()
        (path,) = (path for path in paths if re.fullmatch(r"[^/]+\.dist-info/METADATA", path))
        metadata = email.message_from_bytes(contents.read(path))
        runtime_gaps = tuple(_runtime_gaps(contents))
    modules = frozenset(re.split("[/.]", path)[0] for path in paths if path.endswith((".py", ".so", ".pyd")))
    requirements = tuple(map(Requirement, metadata.get_all("Requires-Dist", ())))
    pythons = SpecifierSet(metadata.get("Requires-Python", ""))
    return name, Wheel(file_name, str(version), its_tags, pythons, requirements, modules, runtime_gaps)


def _runtime_gaps(wheel: zipfile.ZipFile) -> Iterator[str]:
    """What a wheel's Windows binaries need beyond the C++ runtime that comes with Blender."""
    binaries = [path for path in wheel.namelist() if path.lower().endswith((".pyd", ".dll"))]
    provided = BLENDER_RUNTIME | {Path(path).name.lower() for path in binaries}
    for path in binaries:
        data = wheel.read(path)
        linked = {name.decode().lower() for name in RUNTIME_PART.findall(data)}
        yield from (
            f"{path} links {name}, which the solver does not get from Blender." for name in sorted(linked - provided)
        )
        if "msvcp140.dll" in linked and MUTEX in data:
            yield f"{path} locks a std::mutex, which can crash with Blender's C++ runtime."


def _imports(source: bytes) -> Iterator[str]:
    """The top-level modules, also those that a function imports late."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name.partition(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and not node.level:
            yield node.module.partition(".")[0]


def _usable_tags(platform: str, python: str) -> set[tags.Tag]:
    version, platforms = tuple(map(int, python.split("."))), wheels.TAGS[platform]
    if platform.startswith("macos"):
        _, major, minor, processor = platforms[-1].split("_", 3)
        platforms = list(tags.mac_platforms((int(major), int(minor)), processor))
    interpreter = f"cp{version[0]}{version[1]}"
    return {
        *tags.cpython_tags(version, [interpreter], platforms),
        *tags.compatible_tags(version, interpreter, platforms),
    }


def _unmet(carried: dict[str, Wheel], platform: str, python: str) -> Iterator[str]:
    markers = dict(
        zip(("sys_platform", "platform_system", "os_name", "platform_machine"), SYSTEMS[platform], strict=True)
    )
    markers |= {"python_version": python, "python_full_version": f"{python}.0"}
    versions = {name: (wheel.version,) for name, wheel in carried.items()} | {"numpy": BLENDER_NUMPY[python]}
    wanted = [(name, "") for name in carried]  # grows by the extras that one wheel asks of another
    for name, extra in wanted:
        for requirement in carried[name].requirements:
            if requirement.marker and not requirement.marker.evaluate(markers | {"extra": extra}):
                continue
            needed = canonicalize_name(requirement.name)
            if needed not in versions:
                yield f"{name} needs {requirement}, which is missing."
            elif unfit := [version for version in versions[needed] if version not in requirement.specifier]:
                yield f"{name} needs {requirement}, and gets {unfit[0]}."
            elif needed in carried:
                wanted += [(needed, each) for each in requirement.extras if (needed, each) not in wanted]
