"""Sentences about reading the scenery."""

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
    "mesh_not_finite": "'{subject}' has coordinates that are not finite, so the faces that use them do not collide.",
    "mesh_without_area": "'{subject}' has no face with any area, so it does not collide.",
}
