"""When a rollout is taken back, and how much may be spent on that."""

from dataclasses import dataclass


@dataclass(frozen=True)
class RetryParams:
    checkpoint_every: float = 0.8  # [s] a save costs as much as a quarter of a frame
    kept_checkpoints: int = 12
    bracing: float = 0.3  # [s] before a fall that nothing prevents, from which the body readies itself for the ground
    toppling: float = 3.0  # a distress at which an attempt goes on,
    longest_topple: float = 0.6  # for at most so many more seconds
    unusable: float = 2.0  # a score from which a stretch is bad enough for a search or for assist
    knock_down: float = 4.5  # [m/s] that a push gives the body, from which it is meant to fall, and gets no assist
    reeling: float = 1.5  # [s] after that push
    chronic: float = 2.0  # [s] after an assisted stretch, within which trouble is taken for more of the same
    blown_up: float = 100.0  # a score that is worse than any fall
    # Frames of retries for each frame of the clip. Not seconds, so that the keys never depend on the machine.
    draft_allowance: float = 2.0
    final_allowance: float = 14.0
    most_for_a_search: int = 30  # rollouts
    fewest_for_a_search: int = 24  # rollouts left in the allowance, of which it gets half


RETRIES = RetryParams()
