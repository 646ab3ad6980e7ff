"""The time that it takes to notice a push or a knock."""

from dataclasses import dataclass

from ...body.anatomy import STANDARD_GRAVITY
from ...body.character import Character
from ...job import Push
from ...simulation.world import World

_KNOCK = 0.25  # body weights
_ALERT = 0.5  # [s] after noticing one surprise in which a knock is no new one
_MEANT_TO_TOUCH = ("foot", "toe", "hand")


@dataclass
class Reaction:
    """A shallow copy is a snapshot."""

    world: World
    character: Character
    pushes: tuple[Push, ...]
    delay: float  # [s]
    noticed_at: float = -_ALERT  # [s] when the latest surprise is noticed

    @property
    def is_unaware(self) -> bool:
        return self.world.time < self.noticed_at - 1e-9

    def feel(self) -> None:
        """Call once for each control step. A push counts only once it has acted."""
        world = self.world
        for push in self.pushes:
            if (start := (push.frame - world.job.first_frame) / world.job.fps) < world.time:
                self.noticed_at = max(self.noticed_at, start + self.delay)
        if world.time >= self.noticed_at + _ALERT and self._is_knocked():
            self.noticed_at = world.time - world.dt + self.delay

    def _is_knocked(self) -> bool:
        """By something that moves. Ground that stands still is no surprise."""
        world, character = self.world, self.character
        if world.is_still and len(world.multibodies) == 1:
            return False
        still = {each.name for each in world.job.colliders if each.motion is None and not each.mass}
        return any(
            touch.force > _KNOCK * STANDARD_GRAVITY * character.mass
            and touch.other not in still
            and character.links[touch.link].kind not in _MEANT_TO_TOUCH
            for touch in world.touches(character)
        )
