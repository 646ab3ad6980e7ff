"""Sentences about reading the scenery."""

_SOLID = "To collide with it, select it and set Collision to Solid."
_TRUST = "if you trust the file, open it in Blender with Trusted Source ticked."

SENTENCES = {
    "collider_hidden": "'{subject}' is in the Colliders collection but hidden, so it does not collide.",
    "instances_joined": "'{subject}' has over {most} instances, so they collide as one rigid whole.",
    "shape_held": "'{subject}' may change shape, but collides with the shape that it has on frame {first}.",
    "size_held": (
        "'{subject}' changes scale from frame {first}, but collides with the size that it has on frame {start}."
    ),
    "prop_stays_free": "'{subject}' is Animated again on frame {first}, but a prop stays free once released.",
    "joint_ignored": "The constraint '{subject}' is ignored: only a Hinge or Fixed one to a passive body is simulated.",
    "joint_held": "The constraint '{subject}' stays where it starts, though its passive body may move.",
    "solid_hidden": "'{subject}' is set to Solid but hidden, so it does not collide; show it, as Wire if you like.",
    "prop_stays": "'{subject}' vanishes on frame {first}, but a prop is there on every frame.",
    "shape_held_afar": (
        "'{subject}' is too dense to follow whole, so beyond {margin} m from the clip it keeps its shape of "
        "frame {first}; to follow it all, use a coarser stand-in or a shorter range."
    ),
    "shape_too_dense": (
        "'{subject}' changes shape but is too dense to follow, so it keeps its shape of frame {first}; "
        "use a coarser stand-in or a shorter range."
    ),
    "simulation_not_baked": (
        "'{subject}' has a simulation that gave no motion, so it keeps its shape of frame {first}; bake that first."
    ),
    "faces_held": (
        "'{subject}' gets new faces too often to follow, so from frame {first} it keeps its shape; "
        "use a coarser stand-in or a shorter range."
    ),
    "drivers_dead": f"A Python driver that acts on '{{subject}}' does not run, as scripts are off; {_TRUST}",
    "drivers_dead_on_many": (
        f"Python drivers that act on '{{subject}}' and {{others}} more do not run, as scripts are off; {_TRUST}"
    ),
    "ignored_water": f"Ignored as water: {{what}}. {_SOLID}",
    "ignored_faint": f"Ignored for as long as it is nearly invisible: {{what}}. {_SOLID}",
    "faint_ground": (
        "'{subject}' is nearly invisible, but collides, as its material makes stairs or ground. "
        "To pass through it, select it and set Collision to Ignore; Solid silences this."
    ),
    "maybe_water": (
        "The clip goes through '{subject}', which could be water but is taken to be ground. "
        "To wade through it, select it and set Collision to Ignore; Solid silences this."
    ),
    "ignored_rider": f"Ignored as clothes or a prop that rides with the character: {{what}}. {_SOLID}",
    "ignored_foliage": f"Ignored as grass or leaves: {{what}}. {_SOLID}",
    "ignored_particles": f"Ignored as rain or other small particles: {{what}}. {_SOLID}",
    "ignored_volume": f"Ignored as mist or another volume: {{what}}. {_SOLID}",
    "ignored_card": f"Ignored as a card for light or shadow: {{what}}. {_SOLID}",
    "ignored_cutter": f"Ignored as a modifier's cutter: {{what}}. {_SOLID}",
    "ignored_choice": "Ignored because Collision is set to Ignore: {what}. To undo that, set it to Auto.",
    "mesh_not_finite": "'{subject}' has coordinates that are not finite, so the faces that use them do not collide.",
    "mesh_without_area": "'{subject}' has no face with any area, so it does not collide.",
}
