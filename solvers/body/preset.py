"""Bone maps as files: versioned JSON, which people also edit by hand."""

import json
import os
from pathlib import Path
from typing import Any

from ..atomic_write import replacing
from ..errors import SurefootError
from ..job import MAP_PARTS, BoneMap

FORMAT = "surefoot-bone-map"
VERSION = 1
_LARGEST_FILE = 1 << 20  # [bytes]; a preset has under a thousand
_REMEDY = "choose a preset saved from the bone map"


def save_preset(path: str | os.PathLike[str], bone_map: BoneMap) -> None:
    """Writes the whole file or, on an error, leaves what was there."""
    path = Path(path)
    bones = {part: bone_map[part] for part in MAP_PARTS if bone_map.get(part)}
    text = json.dumps({"format": FORMAT, "version": VERSION, "bones": bones}, indent=2, ensure_ascii=False)
    try:
        with replacing(path) as partial:
            partial.write_bytes(f"{text}\n".encode())
    except OSError as error:
        raise SurefootError(f'Preset "{path}" cannot be written ({error.strerror}); choose another place.') from error


def load_preset(path: str | os.PathLike[str]) -> BoneMap:
    """Raises a SurefootError that names what is wrong with the file."""
    path = Path(path)
    try:
        with path.open("rb") as file:
            return _bones(_parse(file.read(_LARGEST_FILE + 1)))
    except OSError as error:
        raise SurefootError(f'Preset "{path.name}" cannot be read ({error.strerror}); {_REMEDY}.') from error
    except SurefootError as fault:
        raise SurefootError(f'Preset "{path.name}" {fault}.') from None


def _parse(data: bytes) -> Any:
    if not data.strip():
        raise SurefootError(f"is empty; {_REMEDY}")
    if len(data) > _LARGEST_FILE:
        raise SurefootError(f"is too large to be a bone map; {_REMEDY}")
    try:
        # Given bytes, json tells UTF-8, UTF-16 and UTF-32 apart, with or without a byte-order mark.
        return json.loads(data, object_pairs_hook=_without_repeats)
    except UnicodeDecodeError:
        raise SurefootError(f"is not Unicode text; save it as UTF-8, or {_REMEDY}") from None
    except json.JSONDecodeError as error:
        raise SurefootError(f"is not valid JSON at line {error.lineno} ({error.msg}); mend it, or {_REMEDY}") from None
    except (ValueError, RecursionError):
        raise SurefootError(f"is not a Surefoot bone map; {_REMEDY}") from None


def _without_repeats(items: list[tuple[str, Any]]) -> dict[str, Any]:
    table: dict[str, Any] = {}
    for key, value in items:
        if table.setdefault(key, value) != value:
            raise SurefootError(f'gives "{key}" twice; remove one of them')
    return table


def _bones(content: Any) -> BoneMap:
    if not isinstance(content, dict) or content.get("format") != FORMAT:
        raise SurefootError(f"is not a Surefoot bone map; {_REMEDY}")
    version, bones = content.get("version"), content.get("bones")
    if not isinstance(version, int | float) or isinstance(version, bool) or not version >= 1:
        raise SurefootError(f"has no valid version number; {_REMEDY}")
    if version > VERSION:
        raise SurefootError(f"has version {version}, newer than this Surefoot reads ({VERSION}); update Surefoot")
    if not isinstance(bones, dict):
        raise SurefootError(f'has no "bones" table; {_REMEDY}')
    for part, bone in bones.items():
        if part not in MAP_PARTS:
            raise SurefootError(f'has an unknown part "{part}"; use only {", ".join(MAP_PARTS)}')
        if not isinstance(bone, str | None):
            raise SurefootError(f"gives {part} something other than a bone's name; put the name in quotes")
    return {part: bones[part] for part in MAP_PARTS if bones.get(part)}
