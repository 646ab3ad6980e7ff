"""Finds a batch's clips, and names and fingerprints their results."""

import argparse
import hashlib
import json
import os
import unicodedata
from collections import Counter
from pathlib import Path

from ....solvers.atomic_write import partial_for
from ....solvers.errors import SurefootError
from ..arguments import CLIP_FORMATS, CLIP_OPTIONS, has_own_rate
from ..formats.gltf_container import side_files
from .journal import STATE_FOLDER, digest
from .task import ClipTask


def plan_tasks(arguments: argparse.Namespace) -> list[ClipTask]:
    """In the order of the clips' names."""
    clips = _find_clips(arguments)
    results = _result_names(clips, arguments.format)
    inputs = {os.path.realpath(arguments.folder / clip) for clip in clips}
    inputs |= {os.path.realpath(arguments.set)} if arguments.set else set()
    options = {name: getattr(arguments, name) for name in CLIP_OPTIONS}
    paths = {name: value for name, value in options.items() if isinstance(value, Path)}
    digests = {name: _digest(path) for name, path in paths.items()}
    tasks = []
    for clip, result in zip(clips, results, strict=True):
        files = {"input": arguments.folder / clip, "output": arguments.output / result}
        if os.path.realpath(files["output"]) in inputs:
            raise SurefootError(
                f"The result of '{clip}' would replace the input '{files['output']}'; choose another OUT."
            )
        own = options | {"fps": None} if has_own_rate(clip) else options
        given = {name: value for name, value in (own | digests).items() if value is not None}
        content = json.dumps([given, _digest(files["input"]), result.as_posix()], sort_keys=True)
        located = own | {name: str(path.absolute()) for name, path in (paths | files).items()}
        fingerprint, staged = hashlib.sha256(content.encode()).hexdigest(), partial_for(files["output"].absolute())
        tasks.append(ClipTask(clip.as_posix(), result.as_posix(), located, fingerprint, str(staged)))
    return tasks


def _find_clips(arguments: argparse.Namespace) -> list[Path]:
    """Relative to the folder. Hidden files, the set and the results of any batch are not clips."""

    def may_hold_clips(folder: Path) -> bool:
        holds_results = (folder / STATE_FOLDER).exists() or folder.resolve() == arguments.output.resolve()
        return arguments.recursive and not folder.name.startswith(".") and not holds_results

    def fail(error: OSError) -> None:
        raise error

    scenery = os.path.realpath(arguments.set) if arguments.set else None
    clips = []
    for parent, folders, names in os.walk(arguments.folder, onerror=fail):
        folders[:] = [name for name in folders if may_hold_clips(Path(parent, name))]
        for path in (Path(parent, name) for name in names if not name.startswith(".")):
            if path.suffix.lower() in CLIP_FORMATS and os.path.realpath(path) != scenery:
                clips.append(path.relative_to(arguments.folder))
    if not clips:
        remedy = "check the path" if arguments.recursive else "check the path, or pass --recursive for its subfolders"
        raise SurefootError(f"'{arguments.folder}' holds no {', '.join(CLIP_FORMATS)} clip; {remedy}.")
    return sorted(clips, key=Path.as_posix)


def _result_names(clips: list[Path], new_format: str | None) -> list[Path]:
    """walk.bvh becomes walk.glb, or walk.bvh.glb if there is a walk.fbx too."""

    def folded(path: Path) -> str:  # as Windows and macOS compare names
        return unicodedata.normalize("NFC", path.as_posix()).casefold()

    if new_format is None:
        return clips
    wanted = [clip.with_suffix(f".{new_format}") for clip in clips]
    counts = Counter(map(folded, wanted))
    names = [
        name if counts[folded(name)] == 1 else clip.with_name(f"{clip.name}.{new_format}")
        for clip, name in zip(clips, wanted, strict=True)
    ]
    name, count = Counter(names).most_common(1)[0]
    if count > 1:
        raise SurefootError(f"Two clips would both be written to '{name}'; rename one of them.")
    return names


def _digest(path: Path) -> str:
    """Of the content, so that it outlasts copying. A file that cannot be read is refused by what opens it."""
    parts = (path, path.with_suffix(".bin"), *side_files(path)) if path.suffix.lower() == ".gltf" else (path,)
    return " ".join(filter(None, map(digest, dict.fromkeys(map(Path.absolute, parts)))))
