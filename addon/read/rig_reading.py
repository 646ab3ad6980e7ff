"""What is known of a rig once it has been read."""

from dataclasses import dataclass

from ...solvers.job import Performer
from ...solvers.messages import Message
from .rig_animation import Span
from .rig_samples import Samples


@dataclass(frozen=True)
class RigReading:
    """Plain data only, so that it outlives an undo while the solver runs."""

    performer: Performer
    metres_per_unit: float
    first_frame: int
    frame_count: int
    bones: tuple[str, ...]  # the armature's own, parents first; the skeleton may have the object before them
    samples: Samples  # of those bones, on the performer's frames
    animated: tuple[str, ...]  # data paths that the source has curves for
    clip_span: Span  # the frames that the rig's own clip covers
    moving_span: Span  # those in which anything moves the rig; infinite if that never ends
    action_uid: int | None  # the `session_uid` of the source action
    cue_samples: tuple[Samples, ...] = ()  # one for each of the performer's cues, with the channels of `samples`
    warnings: tuple[Message, ...] = ()
