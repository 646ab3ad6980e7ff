"""A character as URDF, the one way to give pybullet ball joints with exact inertias."""

import contextlib
import tempfile
from pathlib import Path

import numpy as np
import pybullet
from scipy.spatial.transform import Rotation

from ..body.character import Character
from ..body.joints import JointType
from ..body.parts import Capsule, Link
from ..errors import SurefootError
from ..job import Array

#: pybullet's frame for a link, in the link's own. A ball's stops take less than a right angle about pybullet's y, so
#: its x is the axis of pitch, about which hips and knees turn furthest.
ENGINE_AXES = np.array([[0.0, -1, 0], [1, 0, 0], [0, 0, 1]])
_FIRMEST_STOP = 100.0  # [N m s] in one physics step, as pybullet gives a hinge


def _numbers(values: Array) -> str:
    return " ".join(repr(float(value)) for value in values)


def _collision(shape: Capsule) -> str:
    span = (shape.end - shape.start) @ ENGINE_AXES
    height = float(np.linalg.norm(span))
    turn = np.array([0.0, np.arctan2(np.hypot(span[0], span[1]), span[2]), np.arctan2(span[1], span[0])])
    radius = float(shape.radius)
    geometry = (
        f'<capsule radius="{radius!r}" length="{height!r}"/>' if height > 1e-6 else f'<sphere radius="{radius!r}"/>'
    )
    origin = f'<origin xyz="{_numbers((shape.start + shape.end) / 2 @ ENGINE_AXES)}" rpy="{_numbers(turn)}"/>'
    return f"<collision>{origin}<geometry>{geometry}</geometry></collision>"


def _link(link: Link) -> str:
    yy, xx, zz = map(float, link.inertia)
    inertial = (
        f'<inertial><origin xyz="{_numbers(link.com @ ENGINE_AXES)}"/><mass value="{float(link.mass)!r}"/>'
        f'<inertia ixx="{xx!r}" iyy="{yy!r}" izz="{zz!r}" ixy="0" ixz="0" iyz="0"/></inertial>'
    )
    return f'<link name="{link.part}">{inertial}{"".join(map(_collision, link.shapes))}</link>'


def _joint(link: Link, parent: Link) -> str:
    y, x, z = link.joint.stops.tolist()
    # For a ball, pybullet reads the three as its stops about x, y and z.
    kind, stops = ("spherical", (x, y, z)) if link.joint.type is JointType.BALL else ("revolute", (-x, x, 0.0))
    limit = '<limit lower="{!r}" upper="{!r}" twist="{!r}" effort="{}" velocity="100"/>'.format(*stops, _FIRMEST_STOP)
    turn = Rotation.from_matrix(ENGINE_AXES.T @ link.joint.stop_frame @ ENGINE_AXES).as_euler("xyz")
    return (
        f'<joint name="{link.part}" type="{kind}"><parent link="{parent.part}"/><child link="{link.part}"/>'
        f'<origin xyz="{_numbers(link.offset @ ENGINE_AXES)}" rpy="{_numbers(turn)}"/>'
        f'<axis xyz="1 0 0"/>{limit}</joint>'
    )


def urdf_text(character: Character) -> str:
    """The whole document. Links and joints are named after their parts."""
    joints = [_joint(link, character.links[link.parent]) for link in character.links[1:]]
    return "\n".join(['<robot name="character">', *map(_link, character.links), *joints, "</robot>"])


def load_character(client: int, character: Character) -> int:
    """Its body in that pybullet client, which takes URDF only from a file."""
    flags = pybullet.URDF_USE_INERTIA_FROM_FILE | pybullet.URDF_USE_SELF_COLLISION
    try:
        # By a relative name, since on Windows pybullet may not open a path with letters beyond ASCII.
        with (
            tempfile.TemporaryDirectory(prefix="surefoot-", ignore_cleanup_errors=True) as folder,
            contextlib.chdir(folder),
        ):
            Path("character.urdf").write_text(urdf_text(character), encoding="utf-8")
            return int(pybullet.loadURDF("character.urdf", flags=flags, physicsClientId=client))
    except OSError as error:
        raise SurefootError(
            f"The solver cannot write to '{tempfile.tempdir or 'any folder'}' ({error.strerror}); "
            "check that the temporary folder has space and is writable, or set TMPDIR to another."
        ) from error
