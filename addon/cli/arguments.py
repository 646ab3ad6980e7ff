"""The command's arguments, and the checks that need no Blender."""

import argparse
import contextlib
import math
from collections.abc import Iterator
from pathlib import Path

from ...solvers.atomic_write import can_write_beside
from ...solvers.errors import SurefootError
from ...solvers.methods.registry import METHODS

CLIP_FORMATS = (".blend", ".bvh", ".fbx", ".glb", ".gltf")
SET_FORMATS = (".blend", ".fbx", ".glb", ".gltf", ".obj", ".ply", ".stl")
# Options that are the `rig.surefoot` property of the same name.
RIG_SETTINGS = (
    *("method", "effort", "balance", "anticipation", "reaction_delay", "gait"),
    *("assist", "assist_strength", "mass", "height", "planar", "stick_to_path", "speed", "stride", "loop"),
    *("max_strength", "after_fall", "looseness", "keep_steps"),
)
# All that `simulate` and `batch` share.
CLIP_OPTIONS = (
    *RIG_SETTINGS,
    *("rig", "action", "get_up_action", "set", "bone_map", "frames", "fps", "up", "reduce_keys"),
)
_HIGHEST_FPS, _LAST_FRAME = 1000, 1_000_000  # Blender's frames end a little after that


def finite(text: str) -> float:
    if not math.isfinite(value := float(text)):
        raise ValueError(text)
    return value


def count(text: str) -> int:
    if (value := int(text)) < 1:
        raise ValueError(text)
    return value


def parser() -> argparse.ArgumentParser:
    root = argparse.ArgumentParser(prog="surefoot", description="Bake physically valid character motion.")
    commands = root.add_subparsers(dest="command", required=True, metavar="COMMAND")
    _add_simulate(commands.add_parser("simulate", help="simulate the character in a file"))
    _add_batch(commands.add_parser("batch", help="simulate every clip in a folder"))
    commands.add_parser("task").add_argument("folder", type=Path)  # how a batch runs one clip; not listed
    return root


def _add_simulate(command: argparse.ArgumentParser) -> None:
    command.description = "Simulate the character in IN and write it to OUT. A .blend keeps the settings saved in it."
    command.epilog = "Exit codes: 0 written, 1 refused, 2 bad arguments, 3 the solver crashed or hung, 130 interrupted."
    add = command.add_argument
    add("input", type=Path, metavar="IN", help=", ".join(CLIP_FORMATS))
    add("-o", "--output", type=Path, metavar="OUT", required=True, help="in any of the same formats")
    add("--overwrite-input", action="store_true", help="allow OUT to be IN or the set")
    _add_clip_options(command)


def _add_batch(command: argparse.ArgumentParser) -> None:
    command.description = (
        "Simulate every clip in FOLDER, and write the results and summary.csv to OUT. "
        "The same command again does only the clips that are new, changed or not yet written."
    )
    command.epilog = "Exit codes: 0 all written, 1 refused, 2 bad arguments, 4 some clips not written, 130 interrupted."
    add = command.add_argument
    add("folder", type=Path, metavar="FOLDER", help=f"holds the clips: {', '.join(CLIP_FORMATS)}")
    add("-o", "--output", type=Path, metavar="OUT", required=True, help="another folder, made if need be")
    formats = [suffix[1:] for suffix in CLIP_FORMATS]
    add("--format", type=lambda text: text.lower().lstrip("."), choices=formats, help="default: each clip's own")
    add("-r", "--recursive", action="store_true", help="take the clips in subfolders too")
    add("--redo", action="store_true", help="simulate the clips that are up to date too")
    add = command.add_mutually_exclusive_group().add_argument
    add("-j", "--jobs", type=count, metavar="N", help="clips at a time (default: one for each core)")
    add("--scheduler", metavar="ADDRESS", help="run on this Dask cluster, whose workers share the folders")
    _add_clip_options(command)


def _add_clip_options(command: argparse.ArgumentParser) -> None:
    add = command.add_argument_group("what to simulate").add_argument
    add("--rig", action="append", metavar="NAME", help="the armature; repeat it for several characters")
    add("--action", metavar="NAME", help="the action to play, in place of the rig's own and its NLA tracks")
    add("--set", type=Path, metavar="FILE", help=f"scenery at real size: {', '.join(SET_FORMATS)}")
    add("--bone-map", type=Path, metavar="FILE", help="a bone map preset")
    add("--frames", type=int, nargs=2, metavar=("FIRST", "LAST"), help="the range; a cycle repeats to fill it")
    add("--fps", type=int, help="frame rate at which to read a BVH or a glTF (default: its own)")
    add("--up", type=str.upper, choices=("Y", "Z"), help="the axis that is up in a BVH (default: told from its motion)")

    add = command.add_argument_group("settings").add_argument
    add("--method", type=str.upper, choices=METHODS, help="how the joint torques are found")
    add("--effort", type=str.upper, choices=("DRAFT", "FINAL"), help="how long to keep trying on a troubled stretch")
    add("--balance", type=finite, metavar="SHARE", help="LQR: 0 is all style, 1 is all balance")
    add("--anticipation", type=finite, metavar="SECONDS", help="MODAL: how far ahead to plan")
    add("--reaction-delay", type=finite, metavar="SECONDS", help="MODAL: how late to respond to a push")
    add("--gait", type=str.upper, choices=("CLIP", "WALK", "RUN"), help="SIMBICON, LIMIT_CYCLE: the cycle to keep up")
    add("--assist", type=str.upper, choices=("AUTO", "OFF"), help="outside help where the motion is impossible")
    add("--assist-strength", type=finite, metavar="WEIGHTS", help="the cap on the assist, in body weights")
    add("--max-strength", type=finite, metavar="TIMES", help="the cap on strength, as a multiple of an athlete's")
    add("--looseness", type=finite, metavar="AMOUNT", help="from -1, which keeps to the keys, to 1, which is loose")
    add("--after-fall", type=str.upper, choices=("STAY_DOWN", "GET_UP"), help="AUTO: what a fallen character does")
    add("--get-up-action", metavar="NAME", help="the action in which it gets up; implies --after-fall GET_UP")
    add("--mass", type=finite, metavar="KG", help="the character's mass")
    add("--height", type=finite, metavar="METRES", help="its real standing height (default: inferred)")
    add("--planar", action=argparse.BooleanOptionalAction, help="keep the motion in one vertical plane")
    add("--stick-to-path", action=argparse.BooleanOptionalAction, help="return to the clip's path after a stumble")
    add("--speed", type=finite, help="how fast a cycle plays")
    add("--stride", type=finite, help="a cycle's step length, as a multiple of the clip's")
    add("--loop", type=str.upper, choices=("OFF", "TRAVELLING", "ON_THE_SPOT"), help="bake one seamless cycle")
    add("--keep-steps", action=argparse.BooleanOptionalAction, help="hold each pose of a clip on stepped keys")
    add("--reduce-keys", type=finite, metavar="METRES", help="drop keys, moving no joint further than this")


def check_simulate(arguments: argparse.Namespace) -> None:
    """Refuse now what would otherwise fail after the simulation, or lose a file."""
    output = arguments.output
    with refusing_bad_paths():
        _check_source(arguments.input, CLIP_FORMATS)
        _check_format(output, CLIP_FORMATS)
        _check_clip_options(arguments)
        for path in filter(None, (arguments.input, arguments.set, arguments.bone_map)):
            if output.exists() and path.exists() and output.samefile(path) and not arguments.overwrite_input:
                raise SurefootError(f"'{output}' is an input too; choose another output or pass --overwrite-input.")
        if output.is_dir():
            raise SurefootError(f"'{output}' is a folder; give the name of a file.")
        if not can_write_beside(output):
            raise SurefootError(f"The folder '{output.parent}' is missing or read-only; choose another output.")
    if arguments.fps is not None and has_own_rate(arguments.input):
        raise SurefootError(f"'{arguments.input}' has its own frame rate; leave out --fps.")
    is_gltf = {path.suffix.lower() for path in (arguments.input, output)} <= {".glb", ".gltf"}
    if is_gltf and arguments.frames and arguments.frames[0] < 0:
        raise SurefootError("A glTF has no time before frame 0; start --frames there or later.")


def check_batch(arguments: argparse.Namespace) -> None:
    folder, output = arguments.folder, arguments.output
    with refusing_bad_paths():
        if not folder.is_dir():
            raise SurefootError(f"There is no folder '{folder}'; check the path, or for one file use 'simulate'.")
        if output.exists() and not output.is_dir():
            raise SurefootError(f"'{output}' is a file; give a folder for the results.")
        if output.exists() and output.samefile(folder):
            raise SurefootError(f"'{output}' holds the clips; give another folder for the results.")
        _check_clip_options(arguments)


def has_own_rate(clip: Path) -> bool:
    return clip.suffix.lower() in (".blend", ".fbx")


@contextlib.contextmanager
def refusing_bad_paths() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        path = f"'{error.filename}'" if error.filename else "a file"
        raise SurefootError(f"Cannot use {path} ({error.strerror}); check the path, permissions and space.") from error


def _check_clip_options(arguments: argparse.Namespace) -> None:
    if arguments.set:
        _check_source(arguments.set, SET_FORMATS)
    if arguments.fps is not None and not 1 <= arguments.fps <= _HIGHEST_FPS:
        raise SurefootError(f"--fps {arguments.fps} is out of range; give a rate from 1 to {_HIGHEST_FPS}.")
    if arguments.frames:
        first, last = arguments.frames
        if not -_LAST_FRAME <= first < last <= _LAST_FRAME:
            raise SurefootError(
                f"--frames {first} {last} is not a range; give FIRST < LAST, both within {_LAST_FRAME} of 0."
            )


def _check_source(path: Path, formats: tuple[str, ...]) -> None:
    if path.is_dir() and formats == CLIP_FORMATS:
        raise SurefootError(f"'{path}' is a folder; give one file, or use 'batch'.")
    _check_format(path, formats)
    if not path.is_file():
        raise SurefootError(f"There is no file '{path}'; check the path.")


def _check_format(path: Path, formats: tuple[str, ...]) -> None:
    if path.suffix.lower() not in formats:
        raise SurefootError(f"'{path}' has an unknown format; use one of {', '.join(formats)}.")
