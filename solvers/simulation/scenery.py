"""The colliders inside a pybullet world: fixed meshes, animated meshes, meshes that change shape, and props."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pybullet

from ..job import Array, Collider
from ..maths.rotations import cross, length, to_xyzw
from .bodies import Engine, Kinematics, SceneryBody
from .calls import mesh_pieces, mesh_shape
from .deforming import DeformingMesh
from .groups import GROUND, MEETS_ALL, MEETS_WHAT_IS_FREE, PROPS, RAYS, SCENERY
from .movers import Movers, Sweeps
from .multibody import Multibody
from .solids import Solid, solid_of
from .tiles import Probes, Tiles
from .timeline import Timeline, is_animated
from .twins import Twins

_STANDABLE_SPAN = 1.0  # [m] a prop that is smaller than this both ways is kicked aside, not stepped on
_LEEWAY = 1.0  # [m] more than anything travels in a control step
_TILES_FOR_A_CHARACTER, _TILES_FOR_A_PROP = 48, 16
_PROP_DEPTH = 0.03  # [m] to which a prop's corner may sink into a deforming mesh, and still be lifted out


class Scenery:
    """Builds the colliders, and has them where they are at `frame`, which is counted from 0."""

    def __init__(self, engine: Engine, first_frame: int) -> None:
        self.engine, self._first_frame, self.frame = engine, first_frame, 0.0
        self.colliders: list[Collider] = []
        self.timelines: list[Timeline] = []
        self.pieces: list[list[SceneryBody]] = []  # of each collider; one that deforms has none
        self.meshes: dict[int, DeformingMesh] = {}
        self.tiles = Tiles(engine)
        self.owners = np.full(1, -1)  # the collider of each body; the last entry answers for no body
        self._props: dict[int, Solid] = {}
        self._skins: dict[int, Array] = {}
        self._gone: set[int] = set()  # props that are not there just now
        self._movers, self._sweeps, self.twins = Movers(engine), Sweeps(), Twins(engine)
        self.unkeyed: dict[int, SceneryBody] = {}  # by body: those that queries find here, and not among the twins
        self.released: set[int] = set()  # props that no longer follow their keys
        self._near: list[SceneryBody] = []
        self._gripped: set[int] = set()

    def add(self, colliders: Sequence[Collider]) -> None:
        for index, collider in enumerate(colliders, len(self.colliders)):
            self.colliders.append(collider)
            self.timelines.append(Timeline(collider))
            if collider.mass > 0:
                self.pieces.append([self._prop(index)])
            elif collider.deformed is not None and len(collider.triangles):
                self.meshes[index] = DeformingMesh.of(collider)
                self.pieces.append([])
            else:
                parts = mesh_pieces(collider.vertices, collider.triangles)
                self.pieces.append([self._mesh(index, *part) for part in parts])
        owners = {piece.body: piece.collider for pieces in self.pieces for piece in pieces}
        self.owners = np.full(max(owners, default=0) + 2, -1)
        self.owners[list(owners)] = list(owners.values())
        self._update_presence()

    def make_room_for(self, multibodies: int) -> None:
        """Call before the first save."""
        if self.meshes:
            self.tiles.stock(multibodies * _TILES_FOR_A_CHARACTER + len(self._props) * _TILES_FOR_A_PROP)

    def keep_in_place(self, collider: int) -> None:
        """Move a collider's first piece with its keys even when nothing is near, for a joint is tied to it."""
        if any(piece.collider == collider for piece in self._sweeps.pieces):
            self._gripped.add(collider)

    def _mesh(self, index: int, vertices: Array, triangles: Array) -> SceneryBody:
        collider, client = self.colliders[index], self.engine.client
        centre = vertices.mean(axis=0) if is_animated(collider) else np.zeros(3)
        shape = mesh_shape(client, vertices - centre, triangles)
        if not is_animated(collider):
            body = pybullet.createMultiBody(0, shape, physicsClientId=client)
            return self._finish(index, body, -1, centre, np.eye(3))
        piece = self._finish(index, self.engine.steady_body(shape, centre), -1, centre, np.eye(3))
        self._movers.add(piece, self.timelines[index])
        self._sweeps.add(piece, collider, vertices)
        self.twins.add(piece, collider, vertices, triangles)
        return piece

    def _prop(self, index: int) -> SceneryBody:
        collider, client = self.colliders[index], self.engine.client
        solid = self._props[index] = solid_of(collider.vertices)
        origin = solid.centre if collider.hinge is None else np.array(collider.hinge.point)
        shape = mesh_shape(client, (solid.corners - origin) @ solid.axes)
        if collider.hinge is None:
            turn = to_xyzw(solid.axes).tolist()
            body = pybullet.createMultiBody(collider.mass, shape, -1, origin.tolist(), turn, physicsClientId=client)
            link, standable = -1, bool(np.ptp(solid.corners[:, :2], axis=0).max() >= _STANDABLE_SPAN)
        else:
            body, link, standable = self._hinged(collider, shape, solid), 0, True
        inertia = (solid.inertia * collider.mass).tolist()
        pybullet.changeDynamics(
            body, link, linearDamping=0, angularDamping=0.02, localInertiaDiagonal=inertia, physicsClientId=client
        )
        piece = self._finish(index, body, link, solid.centre, solid.axes, standable)
        if collider.motion is not None and self._is_keyed(
            index
        ):  # beyond its keys, all that is known is where they end
            held = slice(max(int((collider.release_frame or 0) - self._first_frame), 0) + 1)
            present = None if collider.present is None else collider.present[held]
            self.twins.add(piece, replace(collider, motion=collider.motion[held], present=present), solid.corners, None)
        return piece

    def _is_keyed(self, index: int) -> bool:
        """Whether it follows its keys just now, as a prop does up to its release."""
        collider = self.colliders[index]
        if not collider.mass or collider.motion is None or collider.hinge is not None:
            return not collider.mass and is_animated(collider)
        return collider.release_frame is not None and self.frame <= collider.release_frame - self._first_frame

    def _hinged(self, collider: Collider, shape: int, solid: Solid) -> int:
        assert collider.hinge is not None
        client, upright = self.engine.client, [0, 0, 0, 1]
        body: int = pybullet.createMultiBody(
            basePosition=collider.hinge.point,
            baseOrientation=to_xyzw(solid.axes).tolist(),
            linkMasses=[collider.mass],
            linkCollisionShapeIndices=[shape],
            linkVisualShapeIndices=[-1],
            linkPositions=[[0, 0, 0]],
            linkOrientations=[upright],
            linkInertialFramePositions=[((solid.centre - collider.hinge.point) @ solid.axes).tolist()],
            linkInertialFrameOrientations=[upright],
            linkParentIndices=[0],
            linkJointTypes=[pybullet.JOINT_REVOLUTE],
            linkJointAxis=[(np.array(collider.hinge.axis) @ solid.axes).tolist()],
            physicsClientId=client,
        )
        pybullet.setJointMotorControl2(body, 0, pybullet.VELOCITY_CONTROL, force=0, physicsClientId=client)
        if collider.hinge.limits is not None:
            low, high = collider.hinge.limits
            pybullet.changeDynamics(body, 0, jointLowerLimit=low, jointUpperLimit=high, physicsClientId=client)
        return body

    def _finish(
        self, index: int, body: int, link: int, centre: Array, axes: Array, standable: bool = True
    ) -> SceneryBody:
        collider, rest = self.colliders[index], np.eye(4)
        surface = {"lateralFriction": collider.friction, "restitution": collider.restitution}
        pybullet.changeDynamics(body, link, **surface, physicsClientId=self.engine.client)
        rest[:3, :3], rest[:3, 3] = axes, centre
        group, mask = (PROPS, MEETS_ALL) if collider.mass > 0 else (SCENERY, MEETS_WHAT_IS_FREE)
        piece = SceneryBody(body, index, rest, link, group | GROUND * standable, mask)
        self._set_filter(piece)
        return piece

    def _set_filter(self, piece: SceneryBody) -> None:
        """A prop that is not there still rests on the scenery, as a hidden rigid body does in Blender."""
        group, mask = (0, SCENERY) if piece.collider in self._gone else (piece.group, piece.mask)
        self.unkeyed.pop(piece.body, None)
        if self._is_keyed(piece.collider):  # its twin answers the rays
            group, mask = group & ~GROUND, mask & ~RAYS
        elif group:
            self.unkeyed[piece.body] = piece
        pybullet.setCollisionFilterGroupMask(piece.body, piece.link, group, mask, physicsClientId=self.engine.client)

    def _update_presence(self) -> None:
        for index in self._props:
            if self.timelines[index].is_present(self.frame) == (index in self._gone):
                self._gone ^= {index}
                self._set_filter(self.pieces[index][0])
            if self._is_keyed(index) == (index in self.released):
                self.released ^= {index}
                self._set_filter(self.pieces[index][0])

    def forget_contacts(self) -> None:
        """See `Multibody.forget_contacts`."""
        self._update_presence()
        for pieces in self.pieces:
            for piece in pieces:
                self._set_filter(piece)

    def seek(self, frame: float) -> None:
        """Go to a frame. Props that are free stay where they are."""
        self.frame = frame
        for index in self._props:
            if self._is_keyed(index):
                piece = self.pieces[index][0]
                self.engine.put(piece.body, self.engine.keyed(piece, self.timelines[index], frame))

    def set_back(self, frame: float, tiles: dict[int, int]) -> None:
        """Catch up with a restored pybullet, in which these `tiles` were laid."""
        self.frame, self.tiles.laid = frame, tiles
        self._movers.hide_all()
        self._update_presence()

    def prepare(self, multibodies: list[Multibody], steps: int) -> None:
        """Find what the multibodies and props can touch in the control step that begins, of that many physics steps."""
        self._update_presence()
        if not self._sweeps.pieces and not self.meshes:
            return
        props = {index: self.engine.observe(self.pieces[index][0]) for index in self._props}
        if self._sweeps.pieces:
            centres = np.array([*(each.root() for each in multibodies), *(now.frame[:3, 3] for now in props.values())])
            radii = [*(multibody.reach for multibody in multibodies), *(solid.radius for solid in self._props.values())]
            centres, reaches = centres.reshape(-1, 3), np.array(radii)[:, None] + _LEEWAY
            self._near = self._sweeps.near(self.frame, centres - reaches, centres + reaches)
            gripped = [self.pieces[index][0] for index in self._gripped if self.timelines[index].is_present(self.frame)]
            self._near += [piece for piece in gripped if all(piece is not other for other in self._near)]
        if self.meshes and (multibodies or props):
            probes = [multibody.probes(len(self.colliders)) for multibody in multibodies]
            probes += [self._probes(index, now) for index, now in props.items()]
            self.tiles.lay(self.meshes_at(self.frame), self.colliders, Probes.joined(probes), self.frame, steps)

    def drive(self) -> None:
        """Move what `prepare` found as it moves in the next physics step."""
        self._movers.show(self._near, self.frame)
        self.tiles.drive()

    def meshes_at(self, frame: float) -> dict[int, DeformingMesh]:
        return {index: mesh for index, mesh in self.meshes.items() if mesh.timeline.is_present(frame)}

    def _probes(self, prop: int, now: Kinematics) -> Probes:
        if prop not in self._skins:
            self._skins[prop] = self._props[prop].skin()
        arms, centre = self._skins[prop] @ now.frame[:3, :3].T, now.frame[:3, 3]
        speeds, nothing = length(now.linear + cross(now.angular, arms)), np.zeros(len(arms))
        solid = np.ones((len(arms), len(self.colliders)), bool)
        return Probes(centre + arms, nothing, speeds, nothing + _PROP_DEPTH, np.tile(centre, (len(arms), 1)), solid)

    def owner(self, body: int) -> int:
        """The collider that a body stood for in the last step."""
        return self.tiles.laid[body] if body in self.tiles.laid else int(self.owners[body])

    def kinematics(self, collider: int) -> Kinematics:
        """Of a rigid collider's first piece, now."""
        piece = self.pieces[collider][0]
        if collider in self._props or not is_animated(self.colliders[collider]):
            return self.engine.observe(piece)
        return self._movers.kinematics(piece, self.frame)

    def prop_transforms(self) -> dict[int, Array]:
        """Collider index -> (4, 4) transform of its vertices now, for each prop."""
        return {i: self.kinematics(i).frame @ np.linalg.inv(self.pieces[i][0].rest) for i in self._props}
