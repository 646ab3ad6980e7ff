"""Jobs and results on disk: an uncompressed npz of arrays, with the structure as JSON inside it.

The structure follows the type annotations in job.py, so a new field with a default needs no
change here and older files still open. Nothing is pickled, and no file names a class to build.
"""

import contextlib
import dataclasses
import functools
import hashlib
import json
import os
import types
import typing
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from .errors import SurefootError
from .job import Array, Job, Result

FORMAT = "surefoot"
VERSION = 1  # raise it when a field changes its meaning or goes away
JOB, RESULT, EVENTS, LOG = "job.npz", "result.npz", "events.jsonl", "log.txt"  # in a worker's folder
SOLVE, CANCEL = b"\n", b"cancel\n"  # lines on a worker's standard input
CANNOT_WRITE = 74  # a worker's exit code when it cannot even say so; sysexits.h's EX_IOERR
_HEADER = "header"
_REMEDY = "simulate again to write a new one"
# What zipfile, numpy and json raise on bytes that they cannot follow.
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, ValueError, LookupError, TypeError, RuntimeError, MemoryError)

Content = TypeVar("Content", Job, Result)


def save(path: Path, content: Job | Result) -> None:
    """Write the whole file or nothing."""
    arrays: dict[str, Any] = {}
    kind = type(content)
    header = {"format": FORMAT, "version": VERSION, "kind": kind.__name__, "content": _encode(content, kind, arrays)}
    arrays[_HEADER] = np.frombuffer(json.dumps(header).encode(), np.uint8)
    partial = path.with_name(f"{path.name}.{os.getpid()}.part")
    try:
        # Not `np.savez`, which on a full disk leaves its archive open, to print a traceback later.
        with partial.open("wb") as stream, zipfile.ZipFile(stream, "w") as archive:
            for name, array in arrays.items():
                with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                    np.lib.format.write_array(member, array, allow_pickle=False)
        partial.replace(path)
    except OSError as error:
        raise SurefootError(
            f"Cannot write '{path}' ({error.strerror or error}); free some space or check the folder's permissions."
        ) from error
    finally:
        with contextlib.suppress(OSError):  # a read-only disk refuses this too
            partial.unlink()


def load(path: Path, kind: type[Content]) -> Content:
    """Read a Job or a Result, refusing a file that is damaged, foreign or from a newer Surefoot."""
    try:
        with path.open("rb") as stream:
            if stream.read(2) != b"PK":
                raise _foreign(path)
            with zipfile.ZipFile(stream) as archive:
                if f"{_HEADER}.npy" not in archive.namelist():
                    raise _foreign(path)
                fetch = functools.partial(_read_array, archive)
                header = json.loads(fetch(_HEADER).tobytes())
                _check_header(path, header, kind)
                return typing.cast(Content, _decode(header["content"], kind, fetch))
    except _UnknownFieldError as error:
        raise SurefootError(f"'{path}' holds {error}, which only a newer Surefoot knows; update Surefoot.") from error
    except _DAMAGE as error:
        raise SurefootError(f"'{path}' is damaged ({error}); {_REMEDY}.") from error
    except OSError as error:
        raise SurefootError(f"Cannot read '{path}' ({error.strerror}); {_REMEDY}.") from error


def digest(job: Job, extra: object = None) -> str:
    """The same for equal jobs, with equal `extra` JSON data."""
    arrays: dict[str, Any] = {}
    structure = _encode(job, Job, arrays)
    summed = hashlib.sha256(json.dumps([structure, extra, [array.shape for array in arrays.values()]]).encode())
    for array in arrays.values():
        summed.update(np.ascontiguousarray(array).ravel().view(np.uint8).data)
    return summed.hexdigest()


class _UnknownFieldError(Exception):
    """Dropping the field would silently ignore a setting."""


def _foreign(path: Path) -> SurefootError:
    return SurefootError(f"'{path}' is not a Surefoot file; {_REMEDY}.")


def _check_header(path: Path, header: Any, kind: type) -> None:
    if not isinstance(header, dict) or header.get("format") != FORMAT:
        raise _foreign(path)
    if header["version"] > VERSION:
        raise SurefootError(f"'{path}' has format {header['version']}, from a newer Surefoot; update Surefoot.")
    if header["kind"] != kind.__name__:
        raise SurefootError(f"'{path}' holds a {header['kind']}, not a {kind.__name__}; {_REMEDY}.")


def _read_array(archive: zipfile.ZipFile, name: str) -> Array:
    with archive.open(f"{name}.npy") as member:
        # numpy parses the array's header before the checksum is known, and fails in many ways on a bad one.
        try:
            array: Array = np.lib.format.read_array(member, allow_pickle=False)
        except Exception as error:
            raise ValueError(f"array {name} cannot be read") from error
        if member.read(1):
            raise ValueError(f"array {name} is longer than its shape")
        return array


_field_types: Callable[[Any], dict[str, Any]] = functools.cache(typing.get_type_hints)


def _unless_none(hint: Any) -> tuple[Any, bool]:
    """`X | None` -> (X, True), and any other X -> (X, False)."""
    if typing.get_origin(hint) not in (types.UnionType, typing.Union):
        return hint, False
    (inner,) = (choice for choice in typing.get_args(hint) if choice is not types.NoneType)
    return inner, True


def _item_types(hint: Any, count: int) -> tuple[Any, ...]:
    items = typing.get_args(hint)
    return items[:1] * count if items[-1] is Ellipsis else items


def _encode(value: Any, hint: Any, arrays: dict[str, Any]) -> Any:
    """`value` as JSON data. Each array moves to `arrays` and leaves its name behind."""
    hint, optional = _unless_none(hint)
    if optional and value is None:
        return None
    if hint == Array:
        name = str(len(arrays))
        arrays[name] = np.asarray(value)
        if arrays[name].dtype.hasobject:
            raise TypeError("an array of Python objects would need pickle")
        return name
    if dataclasses.is_dataclass(hint):
        return {name: _encode(getattr(value, name), inner, arrays) for name, inner in _field_types(hint).items()}
    if typing.get_origin(hint) is tuple:
        return [_encode(item, inner, arrays) for item, inner in zip(value, _item_types(hint, len(value)), strict=True)]
    if typing.get_origin(hint) is dict:
        return {key: _encode(item, typing.get_args(hint)[1], arrays) for key, item in value.items()}
    if hint in (bool, int, float, str):
        return hint(value)
    raise TypeError(f"the job file has no form for {hint}")


def _decode(data: Any, hint: Any, fetch: Callable[[str], Array]) -> Any:
    hint, optional = _unless_none(hint)
    if optional and data is None:
        return None
    if hint == Array:
        return fetch(_expect(data, str))
    if isinstance(hint, type) and dataclasses.is_dataclass(hint):
        known = _field_types(hint)
        if unknown := _expect(data, dict).keys() - known.keys():
            raise _UnknownFieldError(f"{hint.__name__}.{min(unknown)}")
        return hint(**{name: _decode(item, known[name], fetch) for name, item in data.items()})
    if typing.get_origin(hint) is tuple:
        inners = _item_types(hint, len(_expect(data, list)))
        return tuple(_decode(item, inner, fetch) for item, inner in zip(data, inners, strict=True))
    if typing.get_origin(hint) is dict:
        return {key: _decode(item, typing.get_args(hint)[1], fetch) for key, item in _expect(data, dict).items()}
    return float(data) if hint is float and type(data) is int else _expect(data, hint)


def _expect(data: Any, kind: type) -> Any:
    if type(data) is not kind:
        raise TypeError(f"{type(data).__name__} in place of {kind.__name__}")
    return data
