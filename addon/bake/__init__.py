"""From a simulated Performance to keys on the rig, and back to the source."""

from .baking import bake
from .placing import keep_moved_props
from .props import bake_prop
from .state import is_baked, revert, source_scene

__all__ = ["bake", "bake_prop", "is_baked", "keep_moved_props", "revert", "source_scene"]
