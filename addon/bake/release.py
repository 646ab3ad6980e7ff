"""The last resort against a constraint: keying its influence to zero, in the baked action only."""

import numpy as np

from ...solvers.messages import Message, message
from ..read.rig_samples import Samples
from .draft import Draft
from .mechanism import OUTSIDE, Link, Mechanism
from .spaces import space_under
from .transforms import from_matrices


def release(mechanism: Mechanism, draft: Draft, played: Samples, links: list[Link], reason: str) -> list[Message]:
    """Switches the links off and keys their bones to the pose `played`, which thus stays. Returns a warning."""
    count, freed, first_row = len(draft.frames), set(), len(draft.frames)
    for link in links:
        influence, active = link.path + "influence", link.weight(draft.channels, count) > 0
        if active.any() and influence not in mechanism.driven:
            draft.open(influence, [link.factors[influence]])[:] = 0
            freed |= set(link.chain.bones if link.chain else [mechanism.owner(link)])
            first_row = min(first_row, int(active.argmax()))
    for bone in freed:
        joint = mechanism[bone]
        parent = np.tile(np.eye(4), (count, 1, 1)) if joint.parent == OUTSIDE else played.pose[:, joint.parent]
        location, rotation, scale = (draft.open(path) for path in joint.paths)
        place, turns, scale[:] = space_under(joint, parent.astype(float)).channels(played.pose[:, bone], scale)
        rotation[:] = from_matrices(turns, joint.mode, rotation)
        if not joint.connected:
            location[:] = place
    if not freed:
        return []
    names = [f"'{mechanism.names[bone]}'" for bone in sorted(freed)]
    listed = ", ".join(names[:4]) + (f" and {len(names) - 4} more" if len(names) > 4 else "")
    return [message("constraint_released", mechanism.rig.name, draft.frames[first_row], bones=listed, reason=reason)]
