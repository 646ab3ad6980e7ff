"""Where a character begins: on what ground, and not inside anything."""

import numpy as np

from ...body.kinematics import place
from ...errors import SurefootError
from ...job import Collider
from ...maths.rotations import UP
from ...motion.reference import Reference
from ..params import FOOTSTEPS
from ..terrain import Terrain, ground_under

FLOOR_NAME = "the floor"
_DEEPEST_GROUND = 1.0  # [m] under the feet; anything lower is not what the clip stands on
_AXES = np.vstack([np.eye(3), -np.eye(3)])


def start_level(reference: Reference, terrain: Terrain) -> float | None:
    """[m] the height of the scene's ground under the first footprint, or None if there is none near."""
    ground = ground_at_start(reference, terrain, _DEEPEST_GROUND)
    return None if ground is None else ground[0]


def ground_at_start(reference: Reference, terrain: Terrain, depth: float = 1000.0) -> tuple[float, int] | None:
    """The height [m] and the collider of the ground within `depth` [m] under the first footprint, if any."""
    stances = reference.schedule.stances
    origin = stances[0].source.origin if stances else np.append(reference.poses.root[0, :2], reference.floor)
    probes = origin + 0.1 * np.vstack([np.zeros(3), _AXES[[0, 1, 3, 4]]])
    heights, _, colliders = ground_under(terrain, probes, FOOTSTEPS.highest_step, depth)
    first = (colliders >= 0).argmax()
    return (float(heights[first]), int(colliders[first])) if colliders[first] >= 0 else None


def level_floor(reference: Reference, hanging: bool) -> Collider:
    """A floor under the clip's feet, for a scene that has none; well under them if the character is `hanging`."""
    corners = 500.0 * np.array([[-1, -1, 0], [1, -1, 0], [1, 1, 0], [-1, 1, 0]])
    aside = np.array([137.0, 0.0])  # keeps the character off the edge between the two triangles
    centre = np.append(reference.poses.root[0, :2] + aside, reference.floor - 0.4 * hanging)
    return Collider(FLOOR_NAME, corners + centre, np.array([[0, 1, 2], [0, 2, 3]]))


def check_torso_is_free(reference: Reference, lift: float, terrain: Terrain) -> None:
    """Refuse a start at which a collider cuts or encloses the torso, with the clip raised by `lift` [m]."""
    character = reference.character
    trunk = place(character, reference.poses[0]).origins[[0, character.link_for("head", "chest", "spine")]]
    hips, head = trunk + np.outer([lift, lift + 0.01], UP)
    ends = np.vstack([head, (hips + head) / 2 + 0.1 * _AXES[[0, 1, 3, 4]]])
    starts = np.vstack([hips, np.tile((hips + head) / 2, (4, 1))])
    inside = int(terrain.cast(starts, ends)[2].max())
    shares, _, around = terrain.cast(np.tile(hips, (6, 1)), hips + 4.0 * _AXES)
    walls, widths = around[:5], 4.0 * (shares[:2] + shares[3:5])
    # A room encloses the character too, but it is roomy and its floor is under the feet.
    if (
        walls[0] >= 0
        and (walls == walls[0]).all()
        and (widths.max() < 2.6 or hips[2] - 4.0 * shares[5] < reference.floor - 0.5)
    ):
        inside = int(walls[0])
    if inside >= 0:
        raise SurefootError(
            f'The torso of "{reference.character.name}" starts inside "{terrain.names[inside]}" at frame '
            f"{reference.first_frame}; move or hide that object, or leave it out of the Colliders collection."
        )
