"""Copies of the keyed bodies in a pybullet client of their own, where a query can put them at any frame."""

from collections.abc import Collection
from dataclasses import replace
from functools import cached_property

import pybullet

from ..job import Array, Collider
from .bodies import Engine, SceneryBody
from .calls import mesh_shape
from .groups import GROUND, RAYS
from .movers import Movers, Sweeps
from .timeline import Timeline


class Twins:
    """A copy is made when a query first comes near its body, and the client with the first."""

    def __init__(self, like: Engine) -> None:
        self._like, self._sweeps = like, Sweeps()
        self._sources: dict[int, tuple[Timeline, Array, Array | None]] = {}  # by the original's body
        self._made: dict[int, SceneryBody] = {}

    @cached_property
    def engine(self) -> Engine:
        return replace(self._like, client=pybullet.connect(pybullet.DIRECT))

    @cached_property
    def _movers(self) -> Movers:
        return Movers(self.engine)

    def add(self, body: SceneryBody, collider: Collider, vertices: Array, triangles: Array | None) -> None:
        """`vertices` (V, 3) are the body's, as the collider has them. With no `triangles` it is their hull."""
        self._sweeps.add(body, collider, vertices)
        self._sources[body.body] = Timeline(collider), vertices, triangles

    def show_near(self, frame: float, low: Array, high: Array, without: Collection[int]) -> list[SceneryBody]:
        """Those that may be within a box at that frame, put in place; but not of the colliders `without`."""
        near = self._sweeps.near(frame, low[None], high[None])
        twins = [self._twin(each) for each in near if each.collider not in without]
        if twins:
            self._movers.show(twins, frame)
        return twins

    def _twin(self, body: SceneryBody) -> SceneryBody:
        if body.body not in self._made:
            (timeline, vertices, triangles), client = self._sources[body.body], self.engine.client
            shape = mesh_shape(client, (vertices - body.rest[:3, 3]) @ body.rest[:3, :3], triangles)
            twin = self._made[body.body] = replace(body, body=self.engine.steady_body(shape, body.rest[:3, 3]))
            pybullet.setCollisionFilterGroupMask(twin.body, -1, twin.group, RAYS * bool(twin.group & GROUND), client)
            self._movers.add(twin, timeline)
        return self._made[body.body]

    def close(self) -> None:
        if self._made:
            pybullet.disconnect(physicsClientId=self.engine.client)
