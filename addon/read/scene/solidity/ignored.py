"""What was found not to be solid, for the report and the overlay."""

from collections.abc import Sequence
from dataclasses import dataclass

from .....solvers.job import Array
from .....solvers.messages import Message, message

# The likeliest to be wrong comes first.
REASONS = ("water", "faint", "rider", "foliage", "particles", "volume", "card", "cutter", "choice")
_NAMED = 4  # objects in one message


@dataclass(frozen=True)
class Ignored:
    """An object, or some of its faces or instances."""

    name: str
    reason: str  # one of REASONS
    box: Array  # (8, 3) [m] corners about it, in the world on the first frame
    is_whole: bool  # nothing of the object collides
    is_instancer: bool


def ignored_messages(ignored: Sequence[Ignored]) -> list[Message]:
    """One for each reason. Its subject is the first object, so put the nearest to the character first."""
    messages = []
    for reason in REASONS:
        if alike := [each for each in ignored if each.reason == reason]:
            names = [("'{}'" if each.is_whole else "part of '{}'").format(each.name) for each in alike[:_NAMED]]
            names += [f"{len(alike) - _NAMED:,} more"] * (len(alike) > _NAMED)
            what = " and ".join(filter(None, (", ".join(names[:-1]), names[-1])))
            messages.append(message(f"ignored_{reason}", alike[0].name, what=what))
    return messages
