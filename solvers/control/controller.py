"""The shape that every method has: precompute from the clip, then state in and torques out."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any

from ..body.fit import Fit
from ..body.kinematics import Pose, State
from ..job import Array, Performer, Settings
from ..messages import Message
from ..motion.clip import Clip
from ..motion.reference import Reference
from ..planning.path.route import Route
from ..planning.terrain import Terrain
from ..simulation.world import Touch, World

ASSIST = "assist"  # the last rung, which is climbed only for a stretch that is otherwise unusable


class Phase(Enum):
    """Who drives the body; see `supervisor.py`."""

    ON_FEET = auto()
    ON_FLOOR = auto()  # as the clip has it
    FALLEN = auto()
    RISING = auto()


@dataclass(frozen=True)
class Setup:
    """What a method starts from."""

    route: Route
    world: World
    terrain: Terrain  # on which the route was planned: the world, unless the character starts in the air
    performer: Performer
    clip: Clip  # at the standard size, like the route and the world
    fit: Fit  # of the character to it
    scale: float  # from the performer's own lengths to those; times go by its square root
    progress: Callable[[], None] = lambda: None  # call it a few times a second during long work, or be taken for hung
    warnings: tuple[Message, ...] = ()
    begins: float = 0.0  # [s] when the tracker takes over a rollout that is resumed
    floor_spans: tuple[tuple[float, float], ...] = ()  # [s] over which the controller is relieved
    get_up: Pose | None = None  # the animator's own way to get up, at the reference's rate and on a floor at height 0

    @property
    def settings(self) -> Settings:
        return self.performer.settings


@dataclass(frozen=True)
class Actuation:
    """A controller's output."""

    torques: Array  # (n - 6,) [N m]
    pelvis_wrench: Array | None = None  # (6,) torque [N m] then force [N], in world axes
    steps: int = 1  # control steps for which it holds


@dataclass(frozen=True)
class Moment:
    """One character at one frame."""

    state: State
    clip_frame: float
    distress: float
    touches: list[Touch]
    phase: Phase = Phase.ON_FEET


#: Rolls a troubled stretch out with one change, and returns its moments.
Trial = Callable[[Any], list[Moment]]


def poses_of(moments: list[Moment]) -> Pose:
    return Pose.stacked([moment.state.pose for moment in moments])


@dataclass(frozen=True)
class Remedy:
    """Another way to get through a troubled stretch. The controller that offers it knows what `change` means."""

    rung: str
    change: Any
    lead: float  # [s] before the trouble from which it applies
    #: Finds the change, given a trial, the stretch's first and last frame, and the most trials.
    search: Callable[[Trial, int, int, int], Any] | None = None


class Controller(ABC):
    """The constructor does the method's precomputation."""

    #: The attributes that change during a rollout, which a roll-back restores.
    changing: tuple[str, ...] = ()

    #: Whether a fall takes over from this controller, to brace for the ground and settle.
    braces = True

    #: Whether a clip that starts above the ground is set down on it. Otherwise it drops.
    needs_ground = True

    #: Whether it walks on by itself, so that it needs no more of the clip, but may reach any part of the scene.
    is_self_driven = False

    #: Whether one of its remedies is assist, where the settings allow that.
    can_assist = False

    #: Whether it can take over in mid rollout: a new one at `Setup.begins`, as after an edit, and this by `take_over`.
    can_take_over = False

    #: [s] past the onset of trouble that a remedy must get, to count as a cure.
    settling_time = 0.7

    #: Whether nothing but the clip can cause trouble, so that assist may hold the body to its plan beforehand.
    blames_the_clip = False

    #: Whether that clip is beyond a person anyway, so that any trouble that is left is worth assist.
    leans_on_assist = False

    #: The method to suggest when this one fails, if there is a sturdier one.
    sturdier_method = "Auto"

    #: What a method has learned, as versioned text, for `Settings.learned`.
    learned = ""

    #: How it has changed the clip's timing beforehand.
    retimings: tuple[Message, ...] = ()

    def __init__(self, setup: Setup) -> None:
        self.setup, self.world, self.character = setup, setup.world, setup.route.reference.character

    @abstractmethod
    def start(self) -> State:
        """The state in which the rollout begins."""

    @abstractmethod
    def act(self, state: State) -> Actuation:
        """Called for each control step, in order, but for those over which the last actuation holds."""

    @abstractmethod
    def clip_frame(self) -> float:
        """The frame of the clip, counted from 0, that is being performed now."""

    @abstractmethod
    def distress(self, state: State) -> float:
        """How badly things are going, on the scale of `distress.py`."""

    @property
    def clock(self) -> float:
        """[s] on its reference."""
        return self.world.time

    def take_over(self, reference: Reference, state: State) -> None:
        """Follow another reference, which begins now, from this state. Only one that `can_take_over` is asked to."""
        raise NotImplementedError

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
