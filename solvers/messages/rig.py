"""Sentences about reading a rig and baking onto it."""

SENTENCES = {
    "outside_range": "{what} is outside the simulated frames {start} to {end}, so it is left out.",
    "push_without_direction": (
        "'{subject}' on frame {first} has no direction, so it is left out; clear the arrow's scale and rotation."
    ),
    "push_on_another_part": "'{subject}' on frame {first} acts on the {part}, as the rig has no {missing}.",
    "stepped": (
        "'{subject}' holds its poses on stepped keys, so the motion between them was filled in on {frames}; "
        "tick Keep Steps to bake it stepped."
    ),
    "blend_spins": "An NLA blend spins bones of '{subject}' the long way round on {frames}; the bake does not.",
    "extrapolation_ignored": (
        "The curves of '{subject}' run on in a straight line outside {frames}; its clip was taken to end there."
    ),
    "overridden": "'{subject}' is linked from another file, so it was given a library override to hold the bake.",
    "bake_kept": (
        "'{action}' may hold changes of yours, so it is kept as an action of its own; they are not in this bake."
    ),
    "bake_is_source": "The bake '{action}' {reason}, so it was simulated as it plays and not made afresh.",
    "constraint_released": (
        "A constraint on {bones} {reason} from frame {first}, so the bake keys its influence to 0 and puts the keys "
        "on the bone itself."
    ),
    "bone_held_back": (
        "'{bone}' is {mm} mm and {degrees} degrees from the simulation on frame {first}: "
        "a constraint, a driver or a lock holds it back."
    ),
    "far_from_surroundings": (
        "'{subject}' is far from the surrounding animation on frame {first} and slides to meet it: "
        "lengthen the range or the blend."
    ),
}
