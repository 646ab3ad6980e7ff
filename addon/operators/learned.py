"""A learned controller to and from a file. Beyond its format, the solver judges what is in it."""

import json
from pathlib import Path

import bpy
from bpy_extras.io_utils import ExportHelper, ImportHelper

from ...solvers.atomic_write import replacing
from ...solvers.errors import SurefootError
from ...solvers.methods.registry import METHODS
from ..session.selection import required_rig
from .base import JsonFileOperator, RigOperator, rig_obstacle

LARGEST_FILE = 64_000_000  # [bytes]
FORMAT = "surefoot learned controller"


class _NeedsController(RigOperator):
    @classmethod
    def obstacle(cls, context: bpy.types.Context) -> str:
        none = "This rig has no controller yet; simulate with the Learned method, or load one."
        return rig_obstacle(context) or ("" if required_rig(context).surefoot.learned else none)


class SaveLearned(_NeedsController, JsonFileOperator, ExportHelper, bpy.types.Operator):
    """Save the learned controller to a file, for this character in other shots"""

    bl_idname = "surefoot.save_learned"
    bl_label = "Save Controller"

    def perform(self, context: bpy.types.Context) -> None:
        path = self.chosen_path()
        try:
            with replacing(path) as partial:
                partial.write_bytes(required_rig(context).surefoot.learned.encode())
        except OSError as error:
            raise SurefootError(f"Cannot write '{path}' ({error.strerror}); choose another place.") from error


class LoadLearned(RigOperator, JsonFileOperator, ImportHelper, bpy.types.Operator):
    """Load a controller from a file, to be used instead of learning one"""

    bl_idname = "surefoot.load_learned"
    bl_label = "Load Controller"

    def perform(self, context: bpy.types.Context) -> None:
        chosen = required_rig(context).surefoot
        chosen.learned = _read_text(self.chosen_path())
        chosen.method = next(name for name, method in METHODS.items() if method.learns)
        chosen.reuse_learned = True


def _read_text(path: Path) -> str:
    foreign = SurefootError(f"'{path}' is not a learned controller; choose a file that Save Controller wrote.")
    try:
        with path.open("rb") as stream:
            content = stream.read(LARGEST_FILE + 1)
        text = content.decode("utf-8-sig")
        is_controller = len(content) <= LARGEST_FILE and json.loads(text)["format"] == FORMAT
    except OSError as error:
        raise SurefootError(f"Cannot read '{path}' ({error.strerror}); check the path.") from error
    except (ValueError, LookupError, TypeError, RecursionError) as error:
        raise foreign from error
    if not is_controller:
        raise foreign
    return text


class ForgetLearned(_NeedsController, bpy.types.Operator):
    """Delete the controller that is saved with this rig"""

    bl_idname = "surefoot.forget_learned"
    bl_label = "Forget Controller"

    def perform(self, context: bpy.types.Context) -> None:
        chosen = required_rig(context).surefoot
        chosen.learned, chosen.reuse_learned = "", False
