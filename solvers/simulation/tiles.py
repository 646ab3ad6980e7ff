"""Contact with meshes that change shape.

Before each control step, a small rigid tile is laid into the surface wherever a body or a prop is about to touch it,
with the surface's own normal, velocity and friction there. pybullet then solves ordinary contacts against the tiles.
Where they go follows from the state alone, so a replay lays the same ones.
"""

from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np
import pybullet

from ..job import Array, Collider
from ..maths.rotations import UP, between, length, to_xyzw, unit
from .bodies import Engine
from .deforming import DeformingMesh
from .groups import CHARACTERS, PROPS, SCENERY
from .solids import farthest_first
from .triangles import face_normals, least_of_each

_HALF_SIZE = (0.02, 0.02, 0.01)  # [m]
_MARGIN = 0.01  # [m] beyond what the present speeds can close in a step
_SIDES_OF_A_CORNER = 3
_CONCAVE = 0.002  # [m] above one tile's plane, from which the surface needs another tile


@dataclass(frozen=True)
class Probes:
    """K spheres that together stand for the shapes of multibodies and props, in the world."""

    centres: Array  # (K, 3) [m]
    radii: Array  # (K,) [m]
    speeds: Array  # (K,) [m/s]
    depths: Array  # (K,) [m] from the surface, within which the centre may have sunk through it
    insides: Array  # (K, 3) [m] a point further into the body, which tells the side that it came from
    solid: Array  # (K, colliders) bool: what it collides with

    @staticmethod
    def joined(parts: "list[Probes]") -> "Probes":
        return Probes(*(np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(Probes)))


class Tiles:
    """A fixed stock of bodies, since a saved state needs every body that there was."""

    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self._bodies: list[int] = []
        self._surfaces: dict[int, int] = {}  # body -> the collider whose friction it has
        self._velocities: list[list[float]] = []
        self.laid: dict[int, int] = {}  # body -> collider, in the latest step

    @cached_property
    def _shape(self) -> int:
        client = self._engine.client
        return pybullet.createCollisionShape(pybullet.GEOM_BOX, halfExtents=_HALF_SIZE, physicsClientId=client)

    def stock(self, count: int) -> None:
        """Have at least this many."""
        engine = self._engine
        while len(self._bodies) < count:
            self._bodies.append(engine.steady_body(self._shape, np.zeros(3)))
            engine.park(self._bodies[-1])
            self._forget_contacts(self._bodies[-1])

    def _forget_contacts(self, body: int) -> None:
        pybullet.setCollisionFilterGroupMask(body, -1, SCENERY, CHARACTERS | PROPS, physicsClientId=self._engine.client)

    def lay(
        self, meshes: dict[int, DeformingMesh], colliders: list[Collider], probes: Probes, frame: float, steps: int
    ) -> None:
        """Pave `meshes`, which are by their collider's index, for the `steps` physics steps from `frame`."""
        engine, client = self._engine, self._engine.client
        found = [(index, *self._contacts(mesh, probes, index, frame, steps)) for index, mesh in meshes.items()]
        before, self.laid, self._velocities = self.laid, {}, []
        if any(len(contacts[1]) for contacts in found):
            owners = np.concatenate([np.full(len(contacts[1]), contacts[0]) for contacts in found])
            gaps, places, normals, velocities = (np.concatenate([each[i] for each in found]) for i in range(1, 5))
            kept = np.argsort(gaps, kind="stable")
            if len(kept) > len(self._bodies):
                kept = kept[farthest_first(places[kept], len(self._bodies))]
            centres = (places - _HALF_SIZE[2] * normals)[kept].tolist()
            # A tile's two faces are alike, and the turn to a normal that points straight down has no one axis.
            turns = to_xyzw(between(UP, np.where(normals[:, 2:] < 0, -normals, normals)[kept])).tolist()
            self._velocities = engine.before_gravity(velocities[kept]).tolist()
            self.laid = dict(zip(self._bodies, owners[kept].tolist(), strict=False))
            for (body, owner), centre, turn in zip(self.laid.items(), centres, turns, strict=True):
                pybullet.resetBasePositionAndOrientation(body, centre, turn, physicsClientId=client)
                self._forget_contacts(body)
                if self._surfaces.get(body) != owner:
                    self._surfaces[body], collider = owner, colliders[owner]
                    surface = {"lateralFriction": collider.friction, "restitution": collider.restitution}
                    pybullet.changeDynamics(body, -1, **surface, physicsClientId=client)
        for body in before.keys() - self.laid.keys():
            engine.park(body)

    def drive(self) -> None:
        """Give the tiles their velocity for the next physics step."""
        for body, velocity in zip(self.laid, self._velocities, strict=True):
            pybullet.resetBaseVelocity(body, velocity, (0, 0, 0), physicsClientId=self._engine.client)

    def _contacts(
        self, mesh: DeformingMesh, probes: Probes, collider: int, frame: float, steps: int
    ) -> tuple[Array, Array, Array, Array]:
        """The gaps (K,), places, normals and velocities (K, 3) at which the probes may touch a mesh."""
        dt, frames = steps * self._engine.dt, steps * self._engine.frames
        closing = probes.radii + _MARGIN + probes.speeds * dt + mesh.top_speed(frame) * frames
        reaches = np.maximum(closing, probes.depths)
        which, spots, offsets = mesh.within(probes.centres, np.where(probes.solid[:, collider], reaches, -1.0), frame)
        if not len(which):
            return np.zeros(0), offsets, offsets, offsets
        distances, normals = length(offsets), unit(offsets)
        sunk = np.flatnonzero(distances < probes.depths[which])
        if len(sunk):
            faces = unit(face_normals(mesh.corners(spots.triangles[sunk], frame)))
            inward = probes.insides[which[sunk]] - probes.centres[which[sunk]] + offsets[sunk]
            faces *= np.sign((faces * inward).sum(axis=1, keepdims=True))
            through = (faces * offsets[sunk]).sum(axis=1) <= 1e-9
            normals[sunk[through]] = faces[through]
        chosen, left = [], np.flatnonzero(length(normals) > 0.5)
        for _ in range(_SIDES_OF_A_CORNER):
            chosen.append(left[least_of_each(which[left], distances[left])])
            tile = chosen[-1][np.searchsorted(which[chosen[-1]], which[left])]
            left = left[((offsets[tile] - offsets[left]) * normals[tile]).sum(axis=1) > _CONCAVE]
            if not len(left):
                break
        best = np.concatenate(chosen)
        places = probes.centres[which[best]] - offsets[best]
        gaps = (offsets[best] * normals[best]).sum(axis=1) - probes.radii[which[best]]
        return gaps, places, normals[best], (mesh.places(spots[best], frame + frames) - places) / dt
