"""The animator's keyed Stiffness and Strength, for each joint."""

from dataclasses import replace

import numpy as np

from ..body.character import Character
from ..body.kinematics import State
from ..job import REGIONS, SIDES, Array, Muscles
from ..maths.signals import smoothstep
from ..simulation.world import World
from .springs import Springs

_LIMP = 0.3  # a region whose stiffness or strength is below this begins to hang loose
_NOTHING, _GIVING_WAY = 0.05, 0.7  # a Strength, and [s] before and after it in which the legs are not to be helped
_LEGS = [index for index, name in enumerate(REGIONS) if name.startswith("leg")]


def regions_of(character: Character) -> Array:
    """(L,) each link's index in REGIONS."""
    regions = np.array([REGIONS.index("head" if link.kind == "head" else "trunk") for link in character.links])
    for name, limbs in (("arm", character.arms), ("leg", character.legs)):
        for limb in limbs:
            regions[character.ancestry[:, limb.links[0]] > 0] = REGIONS.index(f"{name}.{SIDES[limb.outward < 0]}")
    return regions


class Musculature:
    """Reads the keys at the world's present time."""

    def __init__(self, character: Character, muscles: Muscles | None, world: World) -> None:
        self._character, self._muscles, self._world = character, muscles, world
        self._regions = regions_of(character)[character.dof_links[6:]]
        self._springs = Springs(character, world.dt)

    def _now(self, keys: Array) -> Array:
        frame = min(self._world.time * self._world.job.fps, len(keys) - 1)
        before = int(frame)
        return np.maximum(keys[before] + (frame - before) * (keys[min(before + 1, len(keys) - 1)] - keys[before]), 0.0)

    def tone(self, usual: float) -> float:
        return usual if self._muscles is None else float(self._now(self._muscles.tone))

    def stiffness(self) -> Array | None:
        """(n - 6,) multiples of the usual, or None if nothing is keyed."""
        return None if self._muscles is None else self._now(self._muscles.stiffness)[self._regions]

    def gives_way(self) -> bool:
        """Whether the legs' Strength is keyed to nothing about now, so that a collapse is what was asked for."""
        if self._muscles is None:
            return False
        frame, fps = self._world.time * self._world.job.fps, self._world.job.fps
        around = self._muscles.strength[max(int(frame - _GIVING_WAY * fps), 0) : int(frame + _GIVING_WAY * fps) + 1]
        return bool((around[:, _LEGS].max(axis=1) < _NOTHING).any())

    def limits(self) -> Array:
        """(n - 6,) [N m]. The character's own limits are those of the highest key."""
        character = self._character
        if self._muscles is None:
            return character.torque_limits
        usual = character.torque_limits if character.unkeyed_limits is None else character.unkeyed_limits
        strength = np.maximum(self._now(self._muscles.strength), 1e-3)[self._regions]
        return np.minimum(usual * strength, character.torque_limits)

    def delivered(self, torques: Array, state: State) -> Array:
        """What the muscles make of a controller's torques. A limp joint keeps only its damping."""
        limits = self.limits()
        if self._muscles is None:
            return np.minimum(np.maximum(torques, -limits), limits)
        keys = np.minimum(self._now(self._muscles.stiffness), 3 * self._now(self._muscles.strength))
        active, torques = smoothstep(keys / _LIMP)[self._regions], np.clip(torques, -limits, limits)
        if (active == 1).all():
            return torques
        return active * torques + (1 - active) * self._springs.torques(state, state.pose.joints, 0.0)


def is_weakened(muscles: Muscles | None) -> bool:
    """Whether any key asks for less than the usual, so that the body is meant to give way."""
    return muscles is not None and bool(min(muscles.stiffness.min(), muscles.strength.min()) < 1)


def with_keyed_strength(character: Character, muscles: Muscles | None) -> Character:
    """The character with each region's torque limits raised to the most Strength that it is keyed, up to its cap."""
    if muscles is None:
        return character
    gains = np.maximum(muscles.strength.max(axis=0), 1.0)[regions_of(character)]
    keyed = character.with_limits(list(gains[:, None] * [link.wanted_torque for link in character.links]))
    return replace(keyed, unkeyed_limits=character.torque_limits)


def keyed_beyond_the_cap(character: Character, muscles: Muscles | None) -> Array:
    """(F,) whether a key on that frame is beyond `max_strength`. Empty if nothing is keyed."""
    return np.zeros(0, bool) if muscles is None else muscles.strength.max(axis=1) > character.max_strength + 1e-6
