"""The saved worlds that a rollout's checkpoints go back to.

pybullet copies every triangle of the scenery into a saved state, at some 300 bytes and a microsecond each. So in a
dense set checkpoints share a save, and the way from it to their own frame is replayed.
"""

from collections import Counter

from ..simulation.world import SavedWorld, World

_DENSE = 4000  # triangles
_TRIANGLES_FOR_A_SECOND = 20_000  # between saves
_LONGEST_REPLAY = 10.0  # [s]


class SavedWorlds:
    def __init__(self, world: World) -> None:
        triangles = sum(len(collider.triangles) for collider in world.job.colliders if collider.deformed is None)
        self.are_shared = triangles > _DENSE
        self._steps_apart = min(triangles / _TRIANGLES_FOR_A_SECOND, _LONGEST_REPLAY) / world.dt * self.are_shared
        self._world, self._users = world, Counter[int]()
        self._latest: SavedWorld | None = None

    def take(self) -> SavedWorld:
        """A save of the present, or of a moment shortly before it on the way that led here. `release` it later."""
        if self._latest is None or self._world.step_count >= self._latest.step_count + self._steps_apart:
            self._latest = self._world.save()
        self._users[self._latest.handle] += 1
        return self._latest

    def restore(self, saved: SavedWorld) -> None:
        self._world.restore(saved)
        self._latest = saved

    def release(self, saved: SavedWorld) -> None:
        self._users[saved.handle] -= 1
        if not self._users[saved.handle]:
            self._world.forget(saved)
            if saved is self._latest:
                self._latest = None
