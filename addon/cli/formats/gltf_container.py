"""The JSON and the buffers of a .gltf or .glb, and the side files that they name."""

import base64
import json
import os
import struct
from pathlib import Path
from typing import Any
from urllib.parse import quote, unquote

_MAGIC, _JSON, _BINARY = b"glTF", b"JSON", b"BIN\0"
_IMAGE_TYPES = {".png": "png", ".jpg": "jpeg", ".jpeg": "jpeg", ".webp": "webp", ".avif": "avif", ".ktx2": "ktx2"}
Json = dict[str, Any]


def _unpacked(data: bytes) -> tuple[Json, bytes]:
    if not data.startswith(_MAGIC):
        return json.loads(data), b""
    if struct.unpack_from("<I", data, 8)[0] > len(data):
        raise ValueError("it is cut short")
    chunks: dict[bytes, bytes] = {}
    at = 12
    while at + 8 <= len(data):
        length, kind = struct.unpack_from("<I4s", data, at)
        chunks.setdefault(kind, data[at + 8 : at + 8 + length])
        at += 8 + length
    return json.loads(chunks[_JSON]), chunks.get(_BINARY, b"")


def _side_file(entry: Json, folder: Path) -> Path | None:
    uri = entry.get("uri", "data:")
    return None if uri.startswith("data:") or "://" in uri else folder / unquote(uri).replace("\\", "/")


def side_files(path: Path) -> list[Path]:
    """None if it cannot be read."""
    try:
        tree = _unpacked(path.read_bytes() if path.is_file() else b"")[0]
        entries = (*tree.get("buffers", ()), *tree.get("images", ()))
        return [file for entry in entries if (file := _side_file(entry, path.parent))]
    except (OSError, ValueError, LookupError, TypeError, AttributeError, RecursionError, struct.error):
        return []


class GltfFile:
    """New data goes at the end of the first buffer, so that every index and offset in the file still holds."""

    def __init__(self, path: Path) -> None:
        self._folder = path.absolute().parent
        self.tree, chunk = _unpacked(path.read_bytes())
        self.buffers: list[bytearray | None] = []  # None where a compression extension only reserves the space
        for number, entry in enumerate(self.tree.setdefault("buffers", [])):
            if file := _side_file(entry, self._folder):
                if not file.is_file():
                    raise ValueError(f"its side file '{file.name}' is missing")
                data = file.read_bytes()
            else:
                data = base64.b64decode(entry["uri"].partition(",")[2]) if "uri" in entry else chunk * (number == 0)
            if len(data) < entry["byteLength"] and (data or "uri" in entry):
                raise ValueError(f"'{file.name}' is cut short" if file else "a buffer is cut short")
            self.buffers.append(bytearray(data[: entry["byteLength"]]) if data else None)
        if not self.buffers:
            self.tree["buffers"], self.buffers = [{}], [bytearray()]

    def add(self, kind: str, entry: Json) -> int:
        """Returns its index."""
        self.tree.setdefault(kind, []).append(entry)
        return len(self.tree[kind]) - 1

    def append(self, data: bytes) -> tuple[int, int]:
        """Returns the buffer's index, and the offset in it."""
        number, buffer = next(pair for pair in enumerate(self.buffers) if pair[1] is not None)
        assert buffer is not None
        buffer += bytes(-len(buffer) % 4) + data
        return number, len(buffer) - len(data)

    def add_view(self, data: bytes) -> int:
        buffer, offset = self.append(data)
        return self.add("bufferViews", {"buffer": buffer, "byteOffset": offset, "byteLength": len(data)})

    def save(self, path: Path) -> list[str]:
        """With its side files inside it. Returns the names of the images that were not found."""
        missing = self._embed_images(path.absolute().parent)
        is_binary, chunk = path.suffix.lower() == ".glb", b""
        for number, (entry, data) in enumerate(zip(self.tree["buffers"], self.buffers, strict=True)):
            if data is not None:
                entry["byteLength"] = len(data)
                if is_binary and number == 0:
                    entry.pop("uri", None)
                    chunk = bytes(data) + bytes(-len(data) % 4)
                else:
                    entry["uri"] = f"data:application/octet-stream;base64,{base64.b64encode(data).decode()}"
        # The format allows no empty list.
        tree = self.tree if any(self.buffers) else self.tree | {"buffers": []}
        tree = {key: value for key, value in tree.items() if value != []}
        text = json.dumps(tree, separators=(",", ":") if is_binary else None, indent=None if is_binary else 1).encode()
        if is_binary:
            chunks = ((_JSON, text + b" " * (-len(text) % 4)), (_BINARY, chunk))
            body = b"".join(struct.pack("<I4s", len(data), kind) + data for kind, data in chunks if data)
            text = struct.pack("<4sII", _MAGIC, 2, 12 + len(body)) + body
        path.write_bytes(text)
        return missing

    def _embed_images(self, new_folder: Path) -> list[str]:
        missing = []
        for entry in self.tree.get("images", ()):
            if not (file := _side_file(entry, self._folder)):
                continue
            if file.is_file() and (kind := _IMAGE_TYPES.get(file.suffix.lower())):
                del entry["uri"]
                entry.setdefault("name", file.stem)
                entry |= {"mimeType": f"image/{kind}", "bufferView": self.add_view(file.read_bytes())}
            else:
                entry["uri"] = quote(relative_path(file, new_folder))
                missing += [file.name] * (not file.is_file())
        self._folder = new_folder
        return missing


def relative_path(file: Path, folder: Path) -> str:
    """With forward slashes; absolute if it is on another drive."""
    try:
        return Path(os.path.relpath(file, folder)).as_posix()
    except ValueError:
        return file.as_posix()
