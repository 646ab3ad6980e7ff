"""Reading an armature, its skin and its animation."""

from .reader import guess_rig, read_rig
from .skin import character_objects

__all__ = ["character_objects", "guess_rig", "read_rig"]
