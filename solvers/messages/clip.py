"""Sentences about preparing the clip: repairs, cycles, sequences and loops."""

SENTENCES = {
    "stray_pose": '"{clip}" starts in a stray T-pose or rest pose at {frames}, which was replaced.',
    "glitch": 'Bone "{bone}" of "{clip}" jumps for one frame at frame {first}; that frame was smoothed over.',
    "more_glitches": 'More bones of "{clip}" jump, and were smoothed over, at frames {listed}.',
    "cut": '"{subject}" teleports at frame {first}, so the simulation is cut there too and starts afresh.',
    "cuts": '"{subject}" teleports {count} times in {frames}; the simulation is cut at each, and starts afresh.',
    "cycle_closed": (
        'The clip of "{subject}" does not end as it starts, so {frames} were closed and repeated as its cycle.'
    ),
    "action_closed": '"{action}" does not end as it starts, so its {stretch} were closed and repeated as its cycle.',
    "no_cycle": 'Speed, Stride and Path were not used: the clip of "{subject}" has no cycle up to frame {first}.',
    "path_ends": '"{subject}" reaches the end of its path at frame {first} and keeps straight on.',
    "path_unused": 'The path of "{subject}" was not used from frame {first} on: {reason}.',
    "cue_moved": (
        '"{action}" starts at frame {first}, not {cue}: that is the nearest at which it can follow "{earlier}".'
    ),
    "cue_too_late": '"{action}", cued for frame {cue}, cannot start by the last frame, {first}, so it is left out.',
    "loop_before_fall": '"{subject}" fell at frame {fall} of the repeats; the loop is cut from before that.',
    "loop_gap": 'The loop of "{subject}" was {mm} mm from closing at frame {first}, so its feet may slide.',
}
