"""Reading all else that a Job holds: colliders, props, pushes, muscles, contacts and grips."""

from .reader import read_scene

__all__ = ["read_scene"]
