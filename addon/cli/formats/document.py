"""A glTF or FBX file in memory, as a tree of nodes with clips that can be rewritten while all else stays."""

from abc import ABC, abstractmethod
from collections.abc import Collection
from pathlib import Path
from typing import Self

import numpy as np

from ....solvers.job import Array

MARK = "surefoot_node"  # a custom property, by which a node is found again on the other side of Blender's add-on
OWN_PREFIX = "surefoot"  # of the custom properties that mean nothing outside a .blend
TRANSLATION, ROTATION, SCALE = CHANNELS = ("translation", "rotation", "scale")
Y_UP = np.array([[1.0, 0, 0, 0], [0, 0, 1, 0], [0, -1, 0, 0], [0, 0, 0, 1]])  # from Blender's axes


class Document(ABC):
    """Nodes and clips are known by number. Times are in seconds, and matrices are relative to the node's parent."""

    has_bones_at_rest: bool  # whether Blender's exporter gives bones their rest pose, not their present one
    has_lens: bool  # whether a clip can change a camera's focal length

    @abstractmethod
    def from_blender(self) -> Array:
        """(4, 4) from Blender's axes, in metres, to the file's axes and unit."""

    @abstractmethod
    def node_axes(self, kind: str) -> Array:
        """(4, 4) the axes of a node in those of what it is in Blender: a 'BONE' or an object of that type."""

    @abstractmethod
    def parents(self) -> dict[int, int | None]:
        """Of every node."""

    @abstractmethod
    def node_name(self, node: int) -> str: ...

    @abstractmethod
    def default(self, node: int) -> Array:
        """(4, 4) where it is in a clip that does not move it."""

    @abstractmethod
    def take_marks(self) -> dict[int, int]:
        """The MARK of each node that has one. Removes all of Surefoot's custom properties."""

    @abstractmethod
    def clip_names(self) -> list[str]: ...

    @abstractmethod
    def add_clip(self, name: str) -> int: ...

    @abstractmethod
    def set_motion(self, clip: int, node: int, times: Array, matrices: Array, channels: Collection[str]) -> None:
        """Replaces those of the node's CHANNELS with what `matrices` (F, 4, 4) have."""

    @abstractmethod
    def set_shapes(self, clip: int, node: int, times: Array, weights: dict[str, Array]) -> None:
        """Keys the node's morph targets, by name."""

    def set_lens(self, clip: int, node: int, times: Array, millimetres: Array) -> None:
        """Only if it `has_lens`."""
        raise NotImplementedError

    @abstractmethod
    def set_span(self, clip: int, times: Array) -> None:
        """The clip plays over `times`. Curves that have keys outside them are sampled on them."""

    @abstractmethod
    def merge(self, other: Self) -> dict[int, int]:
        """Adds a file that Blender exported without clips. Returns the new number of each of its nodes."""

    @abstractmethod
    def save(self, path: Path) -> list[str]:
        """As one file. Returns the names of the textures that were not found."""


def without_holds(times: Array, values: Array) -> tuple[Array, Array]:
    """A curve that never changes needs only its ends."""
    is_still = len(times) > 2 and np.ptp(values, axis=0).max() <= 1e-6 * max(np.abs(values).max(), 1e-3)
    return (times[[0, -1]], values[[0, -1]]) if is_still else (times, values)


def overruns(key_times: Array, times: Array) -> bool:
    slack = 0.01 * (times[-1] - times[0]) / max(len(times) - 1, 1)
    return bool(len(key_times) and (key_times[0] < times[0] - slack or key_times[-1] > times[-1] + slack))
