"""The shape that every method has: precompute from the clip, then state in and torques out."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from ..body.kinematics import State
from ..job import Array, Performer, Settings
from ..motion.clip import Clip
from ..planning.route import Route
from ..simulation.world import World


@dataclass(frozen=True)
class Setup:
    """What a method starts from."""

    route: Route
    world: World
    performer: Performer
    clip: Clip  # at the standard size, like the route and the world
    progress: Callable[[], None] = lambda: None  # call it a few times a second during long work, or be taken for hung
    begins: float = 0.0  # [s] when the tracker takes over a rollout that is resumed

    @property
    def settings(self) -> Settings:
        return self.performer.settings


@dataclass(frozen=True)
class Actuation:
    """One control step's output."""

    torques: Array  # (n - 6,) [N m]
    pelvis_wrench: Array | None = None  # (6,) torque [N m] then force [N], in world axes


@dataclass(frozen=True)
class Remedy:
    """Another way to get through a troubled stretch. The controller that offers it knows what `change` means."""

    rung: str
    change: Any
    lead: float  # [s] before the trouble from which it applies
    #: Finds the change, given: a trial of one change, which returns its moments; first and last frame; the most trials.
    search: Callable[[Callable[[Any], list[Any]], int, int, int], Any] | None = None


class Controller(ABC):
    """The constructor does the method's precomputation."""

    #: The attributes that change during a rollout, which a roll-back restores.
    changing: tuple[str, ...] = ()

    #: Whether a fall takes over from this controller, to brace for the ground and settle.
    braces = True

    #: What a method has learned, as versioned text, for `Settings.learned`.
    learned = ""

    def __init__(self, setup: Setup) -> None:
        self.setup, self.world, self.character = setup, setup.world, setup.route.reference.character

    @abstractmethod
    def start(self) -> State:
        """The state in which the rollout begins."""

    @abstractmethod
    def act(self, state: State) -> Actuation:
        """Called once for each control step, in order."""

    @abstractmethod
    def clip_frame(self) -> float:
        """The frame of the clip, counted from 0, that is being performed now."""

    @abstractmethod
    def distress(self, state: State) -> float:
        """How badly things are going: 0 is as intended, 1 is worth a retry, and FALLEN or more is a fall."""

    def remedies(self) -> Iterator[Remedy]:
        """What to try on a troubled stretch, mildest first."""
        return iter(())

    def apply(self, remedy: Remedy | None) -> None:  # noqa: B027
        """Use a remedy from now on, or with None go back to normal."""

    def snapshot(self) -> dict[str, Any]:
        return {name: copy.copy(getattr(self, name)) for name in self.changing}

    def restore(self, snapshot: dict[str, Any]) -> None:
        for name, value in snapshot.items():
            setattr(self, name, copy.copy(value))


FALLEN = 4.0
ASSIST = "assist"  # the last rung, which is climbed only for a stretch that is otherwise unusable
