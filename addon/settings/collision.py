"""`object.surefoot_collision`, on any object."""

import bpy

COLLISION = "surefoot_collision"
_AUTO_TIP = "Collide unless it looks like water, mist, foliage, a cutter, or something the character wears"
COLLISION_ITEMS = (
    ("AUTO", "Auto", _AUTO_TIP, 0),
    ("SOLID", "Solid", "Always collide with it, and with all that it instances", 1),
    ("IGNORE", "Ignore", "Never collide with it, or with anything that it instances", 2),
)


def collision_choices() -> dict[int, str]:
    """Each choice other than Auto, by `session_uid`. It covers the whole file: what is instanced is in no scene."""
    objects = bpy.data.objects
    return {thing.session_uid: choice for thing in objects if (choice := thing.surefoot_collision) != "AUTO"}
