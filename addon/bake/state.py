"""The import path that scripts use for `revert` and `source_scene`."""

from .revert import revert, source_scene

__all__ = ["revert", "source_scene"]
