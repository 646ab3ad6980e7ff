"""Sentences about the plan and the rollout."""

# The kinds that make a result that stayed up no success.
STRAYS = ("strays_in_pose", "strays_from_path", "pushed_off", "stops", "cannot_stop")

_OR_END = "{remedy}, or end the range there."

SENTENCES = {
    "unseen_floor": (
        '"{subject}" starts high above "{ground}" at frame {first}, so it was given an unseen floor; '
        "move it down to the ground, or use the Ragdoll method to drop it."
    ),
    "slowed_for_gravity": (
        '"{subject}" is retimed from frame {first} on, to {share} of its speed, for the weak gravity.'
    ),
    "skid": '"{subject}" skids from frame {first} as far as the ground\'s Friction lets it, not as far as is keyed.',
    "slowed_for_steps": '"{subject}" is retimed from frame {first} on, to take its high steps more slowly.',
    "flights_retimed": '"{subject}" is retimed at {frames}, by up to {lead} frames, to fly as gravity lets it.',
    "stops": 'There is no way {way}, so "{character}" stops at frame {first}; ' + _OR_END,
    "cannot_stop": 'There is no way {way}, and "{character}" cannot stop by frame {first}; ' + _OR_END,
    "gait_changed": 'The {gait} of "{subject}" is not steady as it is, so from frame {first} on {change}{remedy}.',
    "retimed": '"{subject}" is retimed from frame {first}, by up to {lead} frames, to keep its balance.',
    "strays_in_pose": '"{subject}" strays from the clip\'s poses at {spans}, by up to {mm} mm{advice}.',
    "strays_from_path": '"{subject}" strays from the clip\'s path at {spans}, by up to {metres} m{advice}.',
    "own_pace": '"{subject}" keeps its own pace from frame {first}, up to {lead} frames from the clip\'s.',
    "pushed_off": '"{subject}" pushes "{character}" off the clip at {spans}.',
    "strength": '"{subject}" uses up to {times} times an athlete\'s strength, most in the {part}, at {spans}.',
    "strength_capped": 'The keyed Strength of "{subject}" is cut to {times} from frame {first}{advice}.',
    "assisted": '"{subject}" needs assist at {spans}.',
    "falls": '"{subject}" falls at frame {first}{advice}.',
    "gets_up": '"{subject}" gets up at {frames}.',
    "stays_down": '"{subject}" is still down at frame {first}: {why}.',
    "grip_slips": '{hand} of "{character}" slips off "{subject}" at frame {first}; raise the grip\'s Limit.',
    "grip_misses": '{hand} of "{character}" misses "{subject}" at frame {first}; move it nearer to the hand.',
    "crushed": '"{character}" is crushed against "{subject}" at {frames}, and may sink into it.',
    "bump": 'The {part} of "{character}" hits "{subject}" at frame {first}.',
}
