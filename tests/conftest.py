"""Makes the checkout importable as `surefoot`, and gives the tests that ask for one a Blender scene."""

import atexit
import importlib.util
import os
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]


def _import_checkout():
    """The tests are about this checkout, whatever its folder is called and whatever else is installed."""
    spec = importlib.util.spec_from_file_location("surefoot", ROOT / "__init__.py")
    sys.modules["surefoot"] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(sys.modules["surefoot"])


class _PlainRoot:
    """Keeps pytest from importing the root's `__init__.py` again, under the folder's name."""

    def pytest_collect_directory(self, path, parent):
        return pytest.Dir.from_parent(parent, path=path) if path.resolve() == ROOT else None


_import_checkout()


def pytest_configure(config):
    config.pluginmanager.register(_PlainRoot())


def pytest_sessionfinish(session):
    """bpy 4.2 can crash in its own shutdown after a long session, which would hide the tests' exit status."""

    def leave():
        sys.stdout.flush()
        os._exit(session.exitstatus)

    if "bpy" in sys.modules and sys.modules["bpy"].app.version < (4, 3):
        atexit.register(leave)


@pytest.fixture(scope="session")
def addon():
    """The registered add-on. With a class still registered at exit, bpy 4.2 crashes and 4.5 hangs."""
    import surefoot

    surefoot.register()
    yield surefoot
    surefoot.unregister()


@pytest.fixture
def scene(addon):
    """A fresh, empty scene."""
    import bpy

    bpy.ops.wm.read_homefile(use_empty=True)
    return bpy.context.scene
