"""What a report has to say, as data. A message becomes a sentence only when it is shown.

A sentence's template can use `{subject}`, `{first}`, `{last}`, `{frames}` ("frame 3" or "frames 3 to 9") and the
message's details. Reports store kinds, so a kind is never renamed or given another meaning.
"""

from dataclasses import dataclass, field

from . import clip, rig, rollout, scene

SENTENCES = {**clip.SENTENCES, **rig.SENTENCES, **rollout.SENTENCES, **scene.SENTENCES}


@dataclass(frozen=True)
class Message:
    """One warning. Make it with `message`."""

    kind: str  # a key of SENTENCES
    subject: str = ""  # the name of the object that it is about
    frames: tuple[int, int] | None = None  # the first and the last
    details: dict[str, str] = field(default_factory=dict, hash=False)

    @property
    def sentence(self) -> str:
        first, last = self.frames or (0, 0)
        frames = f"frame {first}" if first == last else f"frames {first} to {last}"
        return SENTENCES[self.kind].format(subject=self.subject, first=first, last=last, frames=frames, **self.details)


def message(
    kind: str, subject: str = "", first: float | None = None, last: float | None = None, /, **details: object
) -> Message:
    """Frames are rounded, and `last` is `first` unless it is given."""
    frames = None if first is None else (round(float(first)), round(float(first if last is None else last)))
    return Message(kind, subject, frames, {name: str(value) for name, value in details.items()})
