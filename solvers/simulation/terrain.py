"""What the scene is like at any time, for planning and sensing. No query changes the world that is being stepped."""

from dataclasses import dataclass, replace

import numpy as np
import pybullet

from ..job import Array
from ..maths.rotations import UP, cross, length, rotate, unit
from .bodies import SceneryBody
from .calls import cast_rays
from .groups import GROUND
from .scenery import Scenery
from .timeline import is_animated, is_fixed
from .triangles import least_of_each

_NEAR = 0.1  # [m] from a deforming mesh, beyond which its velocity is of no concern


@dataclass(frozen=True)
class SceneTerrain:
    """See `planning.terrain.Terrain`. What is keyed is where it is at `frame`; a free prop is where it is now."""

    scenery: Scenery
    fps: float
    frame: float  # counted from 0
    gravity: Array
    names: list[str]
    frictions: Array  # of each collider; the last entry answers for none
    is_still: bool

    def at(self, time: float) -> "SceneTerrain":
        return self if self.is_still else replace(self, frame=time * self.fps)

    def is_animated(self, collider: int) -> bool:
        return collider >= 0 and is_animated(self.scenery.colliders[collider])

    def named(self, name: str) -> int:
        """A mesh whose topology changes is several colliders. This is the one that is there, if any is."""
        namesakes = [index for index, each in enumerate(self.names) if each == name]
        return max(namesakes, key=lambda index: self.scenery.timelines[index].is_present(self.frame))

    def cast(self, starts: Array, ends: Array) -> tuple[Array, Array, Array]:
        shares, normals, bodies = cast_rays(self.scenery.engine.client, starts, ends)
        colliders = self.scenery.owners.take(bodies)
        if self.is_still or not len(starts):
            return shares, normals, colliders
        found: list[tuple[Array, Array, Array | int]]
        found = [(*mesh.cast(starts, ends, self.frame), i) for i, mesh in self.scenery.meshes_at(self.frame).items()]
        if twins := self._twins(np.minimum(starts, ends), np.maximum(starts, ends)):
            own, faces, bodies = cast_rays(self.scenery.twins.engine.client, starts, ends)
            owners = {twin.body: twin.collider for twin in twins}
            found.append((own, faces, np.array([owners.get(body, -1) for body in bodies.tolist()])))
        for own, faces, index in found:
            nearer = own < shares
            shares[nearer], normals[nearer], colliders = own[nearer], faces[nearer], np.where(nearer, index, colliders)
        return shares, normals, colliders

    def closest(self, points: Array, reaches: Array, only: int | None = None) -> tuple[Array, Array, Array]:
        scenery, distances = self.scenery, reaches.astype(float)
        normals, colliders = np.tile(UP, (len(points), 1)), np.full(len(points), -1)
        lows, highs = points - reaches[:, None], points + reaches[:, None]
        twins = self._twins(lows, highs) if len(points) and not self.is_still else []
        for k, (point, low, high) in enumerate(zip(points.tolist(), lows.tolist(), highs.tolist(), strict=True)):
            overlaps = pybullet.getOverlappingObjects(low, high, physicsClientId=scenery.engine.client) or ()
            near = [(scenery.engine, scenery.unkeyed.get(body)) for body in sorted({body for body, _ in overlaps})]
            for engine, body in [*near, *((scenery.twins.engine, twin) for twin in twins)]:
                if body is not None and (body.group & GROUND if only is None else body.collider == only):
                    for distance, normal in engine.closest(body, point, distances[k]):
                        if distance < distances[k]:
                            distances[k], normals[k], colliders[k] = distance, normal, body.collider
        for index, mesh in scenery.meshes_at(self.frame).items():
            if only in (None, index):
                which, _, offsets = mesh.within(points, distances, self.frame)
                best = least_of_each(which, length(offsets))
                which, offsets = which[best], offsets[best]
                distances[which], normals[which], colliders[which] = length(offsets), unit(offsets), index
        return distances, normals, colliders

    def _twins(self, lows: Array, highs: Array) -> list[SceneryBody]:
        return self.scenery.twins.show_near(self.frame, lows.min(axis=0), highs.max(axis=0), self.scenery.released)

    def carried(
        self, collider: int, points: Array, since: float, times: Array | list[float], farthest: float = np.inf
    ) -> Array:
        start, frames = since * self.fps, [time * self.fps for time in times]
        if (mesh := self.scenery.meshes.get(collider)) is None:
            timeline = self.scenery.timelines[collider]
            moves = np.array([timeline.transform(frame) for frame in frames]) @ np.linalg.inv(timeline.transform(start))
            return rotate(moves[:, None, :3, :3], points) + moves[:, None, :3, 3]
        which, spots = mesh.nearest(points, start, farthest)
        places = np.tile(points, (len(frames), 1, 1))
        places[:, which] += np.array([mesh.places(spots, frame) for frame in frames]) - mesh.places(spots, start)
        return places

    def velocities(self, colliders: Array, points: Array) -> Array:
        """(K, 3) [m/s] of these colliders' surfaces at `points` (K, 3), in the world's next step."""
        scenery, velocities = self.scenery, np.zeros(points.shape)
        for collider in () if self.is_still else set(colliders.tolist()) - {-1}:
            on, time, dt = colliders == collider, scenery.frame / self.fps, scenery.engine.dt
            if collider in scenery.meshes:
                velocities[on] = (self.carried(collider, points[on], time, [time + dt], _NEAR)[0] - points[on]) / dt
            elif not is_fixed(scenery.colliders[collider]):
                now = scenery.kinematics(collider)
                velocities[on] = now.linear + cross(now.angular, points[on] - now.frame[:3, 3])
        return velocities
