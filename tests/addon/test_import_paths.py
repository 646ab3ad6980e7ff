"""The import paths that scripts rely on."""

import importlib

import pytest


@pytest.mark.parametrize(
    ("module", "names"),
    [
        ("read.rig", ["read_rig", "guess_rig", "character_objects"]),
        ("read.scene", ["read_scene"]),
        ("bake.baking", ["bake"]),
        ("bake.state", ["revert", "source_scene"]),
        ("cli", ["main"]),
    ],
)
def test_a_released_name_is_where_it_was(module, names):
    imported = importlib.import_module(f"surefoot.addon.{module}")
    assert all(callable(getattr(imported, name)) for name in names)
