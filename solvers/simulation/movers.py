"""Rigid meshes that are keyed to move or to vanish. Each is in the world only while something is near it."""

import numpy as np

from ..job import Array, Collider
from ..maths.rotations import length, rotate
from .bodies import Engine, Kinematics, SceneryBody
from .timeline import Timeline


class Sweeps:
    """The boxes that keyed bodies keep within around each frame."""

    def __init__(self) -> None:
        self.pieces: list[SceneryBody] = []
        self._boxes: list[Array] = []  # (F, 6) of each piece: low and minus high, around each frame
        self._table: Array | None = None  # (F, pieces, 6) of them all

    def add(self, piece: SceneryBody, collider: Collider, vertices: Array) -> None:
        """`vertices` (V, 3) are the piece's own."""
        motion = np.tile(np.eye(4), (Timeline(collider).last + 1, 1, 1)) if collider.motion is None else collider.motion
        low, high, turns = vertices.min(axis=0), vertices.max(axis=0), motion[:, :3, :3]
        centres = rotate(turns, (low + high) / 2) + motion[:, :3, 3]
        # It is never farther from its place on the nearest frame than on its way to the next or the one before.
        moves = length(np.diff(centres, axis=0)) + length(np.diff(turns, axis=0).reshape(-1, 9)) * length(high - low)
        slack = np.maximum(np.append(moves, 0.0), np.append(0.0, moves))
        halves = rotate(np.abs(turns), (high - low) / 2) + slack[:, None] + 0.01
        boxes = np.hstack([centres - halves, -centres - halves])
        if collider.present is not None:
            boxes[~collider.present] = np.inf
        self.pieces.append(piece)
        self._boxes.append(boxes)
        self._table = None

    def near(self, frame: float, low: Array, high: Array) -> list[SceneryBody]:
        """The pieces that may be within any of these boxes (K, 3)."""
        if not self.pieces:
            return []
        if self._table is None:
            frames = np.arange(max(map(len, self._boxes)))
            self._table = np.stack([boxes.take(frames, axis=0, mode="clip") for boxes in self._boxes], axis=1)
        boxes = self._table[min(max(int(frame + 0.5 + 1e-9), 0), len(self._table) - 1)]
        overlaps = (boxes <= np.hstack([high, -low])[:, None]).all(axis=2).any(axis=0)
        return [self.pieces[index] for index in np.flatnonzero(overlaps)]


class Movers:
    """Puts keyed bodies where they are at a frame, which is counted from 0 and may be fractional."""

    def __init__(self, engine: Engine) -> None:
        self._engine, self._timelines = engine, dict[int, Timeline]()  # by body
        self._placed: dict[int, tuple[float, Kinematics]] = {}  # body -> the frame at which it stands

    def add(self, piece: SceneryBody, timeline: Timeline) -> None:
        self._timelines[piece.body] = timeline
        self._engine.park(piece.body)

    def show(self, pieces: list[SceneryBody], frame: float) -> None:
        """Put these pieces where they are at `frame`, and take all others out of the scene."""
        before, self._placed = self._placed, {}
        for piece in pieces:
            placed = before.pop(piece.body, None)
            if placed is None or placed[0] != frame:
                placed = frame, self._engine.keyed(piece, self._timelines[piece.body], frame)
                self._engine.put(piece.body, placed[1])
            self._placed[piece.body] = placed
        for body in before:
            self._engine.park(body)

    def hide_all(self) -> None:
        """For when pybullet has been set back, and may have any of them anywhere."""
        self._placed = {}
        for body in self._timelines:
            self._engine.park(body)

    def kinematics(self, piece: SceneryBody, frame: float) -> Kinematics:
        placed = self._placed.get(piece.body)
        if placed is not None and placed[0] == frame:
            return placed[1]
        return self._engine.keyed(piece, self._timelines[piece.body], frame)
