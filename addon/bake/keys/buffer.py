"""Holds every channel's value on every frame while a bake is made, and writes those that changed."""

from dataclasses import dataclass, field

import bpy
import numpy as np

from ....solvers.job import Array
from ....solvers.maths.rotations import affine, transposed, unit
from ...animation.samples import Channels, is_stepped, rotation_modes, transform_paths
from ...animation.transforms import continuous, from_matrices, inverse, split_linear, to_matrices
from .writer import CONSTANT, LINEAR, ActionWriter, Keys, plain_keys

_UNCHANGED = 2e-5  # of a rotation or a scale; of a location, in leg lengths


@dataclass
class KeyBuffer:
    thing: bpy.types.Object
    writer: ActionWriter
    frames: Array  # (F,)
    source: Channels  # what the source gives on those frames
    carried: tuple[str, ...]  # the source's channels that need keys even if they stay as they are
    size: float  # a leg's length in the units of a bone's location
    stretch: float  # the scene's frames, in which the buffer counts, for each of the action's
    cyclic: bool = False
    cuts: tuple[int, ...] = ()  # frames that are jumped to, with nothing in between
    channels: Channels = field(init=False)  # the bake
    keyed: dict[str, Array] = field(default_factory=dict)  # the channels in the action, as last written

    def __post_init__(self) -> None:
        self.modes = rotation_modes(self.thing)
        self.channels = dict(self.source)
        self._open: set[str] = set()

    def open(self, path: str, static: list[float] | None = None) -> Array:
        """A channel to change. `static` is its value in the source, if it was not sampled."""
        if path not in self.source:
            self.source[path] = self.channels[path] = np.tile(np.array(static, float), (len(self.frames), 1))
        if path not in self._open:
            self._open.add(path)
            self.channels[path] = self.channels[path].astype(float)
        return self.channels[path]

    def _differs(self, path: str) -> bool:
        new, old = self.channels[path], self.source[path]
        if self.modes.get(path) == "QUATERNION":
            new, old = unit(new), unit(old)
        return bool(np.abs(new - old).max() > _UNCHANGED * (self.size if path.endswith(".location") else 1.0))

    def write(self) -> None:
        """Brings the action up to date, with a key on every frame."""
        for path in dict.fromkeys((*self.carried, *sorted(self._open))):
            if not (path in self.keyed or path in self.carried or self._differs(path)):
                self.channels[path][:] = self.source[path]
            elif path not in self.keyed or not np.array_equal(self.keyed[path], self.channels[path]):
                if path in self.modes:
                    self.channels[path] = continuous(self.channels[path], self.modes[path])
                self.keyed[path] = self.channels[path].copy()
                self.write_keys(path, self.dense_keys(path, self.frames, self.keyed[path]))

    def dense_keys(self, path: str, frames: Array, values: Array) -> list[Keys]:
        holds = np.isin(frames + 1, self.cuts) | is_stepped(self.thing, path)
        interpolation = np.where(holds, CONSTANT, LINEAR)
        return [plain_keys(frames, column, interpolation) for column in values.T]

    def write_keys(self, path: str, curves: list[Keys]) -> None:
        for index, keys in enumerate(curves):
            self.writer.write(path, index, keys.stretched(1 / self.stretch), self.cyclic)

    def move_object(self, world: Array, wanted: Array) -> None:
        """Changes the channels that put the object at `world` (F, 4, 4) into those that put it at `wanted`."""
        thing, channels = self.thing, self.channels
        mode, paths = thing.rotation_mode, transform_paths(thing)

        def delta(path: str) -> Array:
            return channels.get(f"delta_{path}", np.array([getattr(thing, f"delta_{path}")]))

        location, rotation, scale = (self.open(path) for path in paths)
        extra_turn = np.eye(3) if mode == "AXIS_ANGLE" else to_matrices(delta(paths[1]), mode)
        size = scale * delta("scale")
        basis = affine(extra_turn @ to_matrices(rotation, mode) * size[:, None, :], location + delta("location"))
        basis = basis @ inverse(world) @ wanted
        turns, size = split_linear(basis[:, :3, :3], size)
        channels[paths[0]] = basis[:, :3, 3] - delta("location")
        channels[paths[1]] = from_matrices(transposed(extra_turn) @ turns, mode, rotation)
        channels[paths[2]] = size / delta("scale")
