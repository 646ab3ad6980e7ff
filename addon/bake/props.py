"""Bakes a simulated rigid body to keys on its object, and follows it when the animator moves or turns it afterwards."""

from collections.abc import Iterable

import bpy
import numpy as np

from ...solvers.job import Array, PropMotion
from ..animation.curves import (
    active_action,
    check_not_tweaked,
    curves_of,
    drivers_of,
    key_points,
    playing_curves,
    plays_action_alone,
    time_stretch,
)
from ..animation.private_scene import evaluated_on, private_scene
from ..animation.samples import Samples, channel_value, sample, transform_paths
from ..animation.transforms import continuous, from_matrices, to_matrices
from ..read.visibility import is_visible
from .keys.buffer import KeyBuffer
from .keys.writer import ActionWriter, plain_keys
from .library_override import make_editable
from .record import copy_record, write_record
from .revert import bake_of, playing_source, props_of, set_bake

_ANIMATED = "rigid_body.kinematic"
_UNMOVED = 1e-5  # of a channel's value, in single precision


def bake_prop(
    context: bpy.types.Context,
    rig: bpy.types.Object,
    thing: bpy.types.Object,
    motion: PropMotion,
    first_frame: int,
    metres_per_unit: float,
) -> bpy.types.Action:
    """Reverting `rig` undoes this. The action also keys the body as Animated, or Blender's physics would move it."""
    (rig, _), (thing, _) = make_editable(context, rig), make_editable(context, thing)
    check_not_tweaked(thing)
    frames = first_frame + np.arange(len(motion.motion), dtype=float)
    with playing_source(thing):
        copies = plays_action_alone(thing.animation_data)
        animated = tuple(dict.fromkeys(curve.data_path for curve in playing_curves(thing.animation_data)))
        paths = [path for path in (*transform_paths(thing), *animated) if channel_value(thing, path) is not None]
        switches = {_ANIMATED: 1.0} if thing.rigid_body else {}
        switches |= {f"{constraint.path_from_id()}.influence": 0.0 for constraint in thing.constraints}
        # The motion is from where the prop was read, which may be in the source's hand.
        with playing_source(rig), private_scene(context.scene, thing) as scene:
            start = np.array(evaluated_on(scene, thing, first_frame).matrix_world)
        own = _unconstrained(context.scene, thing, frames, paths)
        writer = ActionWriter(thing, copies)
        try:
            carried = (*transform_paths(thing)[:2], *switches, *(() if copies else set(animated) & set(paths)))
            stretch = time_stretch(context.scene)
            buffer = KeyBuffer(thing, writer, frames, own.channels, tuple(sorted(carried)), 1.0, stretch)
            for path, value in switches.items():
                buffer.open(path, channel_value(thing, path))[:] = value
            rigid = motion.motion.copy()
            rigid[:, :3, 3] /= metres_per_unit
            buffer.move_object(own.world, rigid @ start)
            buffer.write()
            write_record(thing, writer.action, buffer.keyed)
        except BaseException:
            bpy.data.actions.remove(writer.action)
            raise
    set_bake(thing, writer.action, owner=rig)
    return writer.action


def _unconstrained(like: bpy.types.Scene, thing: bpy.types.Object, frames: Array, paths: list[str]) -> Samples:
    """The object by its own animation: without constraints or physics."""
    live = [constraint for constraint in thing.constraints if not constraint.mute]
    with private_scene(like, thing) as scene:
        try:
            for constraint in live:
                constraint.mute = True
            return sample(scene, thing, (), frames, paths)
        finally:
            for constraint in live:
                constraint.mute = False


def keep_moved_props(context: bpy.types.Context, rigs: Iterable[bpy.types.Object]) -> None:
    """Gives the start and the bake of each of the rigs' props the change that the prop shows on the current frame.

    Blender keeps such a change only until the frame changes, since the bake has keys on those channels.
    """
    context.view_layer.update()
    for rig in rigs:
        for prop in props_of(rig):
            # Any other prop may be off its keys for a reason of Blender's.
            is_on_its_keys = is_visible(prop, context.view_layer) and plays_action_alone(prop.animation_data)
            if is_on_its_keys and prop.library is None and active_action(prop) == bake_of(prop):
                _keep_move(prop, rig, context.scene.frame_current_final)
    context.view_layer.update()


def _keep_move(prop: bpy.types.Object, rig: bpy.types.Object, frame: float) -> None:
    moves = {}  # data path -> the value that its keys give, and the value that it has
    for path in transform_paths(prop)[:2]:
        keyed, shown = _values(prop, path, np.array([frame])), np.array([channel_value(prop, path)])
        if keyed.shape == shown.shape and not np.allclose(keyed, shown, rtol=_UNMOVED, atol=_UNMOVED):
            moves[path] = keyed, shown
    if not moves:
        return
    with playing_source(prop):
        animated = {curve.data_path for curve in (*playing_curves(prop.animation_data), *drivers_of(prop))}
        starts = {path: np.array([channel_value(prop, path)]) for path in moves.keys() - animated}
    if not starts:  # The prop's own animation says where it starts.
        return
    writer = ActionWriter(prop, copy_active=True)  # A duplicate of the prop may share its bake.
    for path in starts:
        frames = np.unique(np.concatenate([key_points(curve)[:, 0] for curve in _curves(prop, path)]))
        for index, column in enumerate(_moved_like(prop, path, _values(prop, path, frames), *moves[path]).T):
            writer.write(path, index, plain_keys(frames, column))
    places = {path: _moved_like(prop, path, start, *moves[path])[0].tolist() for path, start in starts.items()}
    copy_record(prop, writer.action, places)
    set_bake(prop, writer.action, owner=rig)


def _curves(prop: bpy.types.Object, path: str) -> list[bpy.types.FCurve]:
    own = (curve for curve in curves_of(prop.animation_data) if curve.data_path == path and not curve.mute)
    return sorted(own, key=lambda curve: curve.array_index)


def _values(prop: bpy.types.Object, path: str, frames: Array) -> Array:
    """(F, n) of the bake's keys."""
    return np.array([[curve.evaluate(frame) for curve in _curves(prop, path)] for frame in frames])


def _moved_like(prop: bpy.types.Object, path: str, values: Array, before: Array, after: Array) -> Array:
    """`values` (F, n) shifted, or turned about the prop's own origin, as `before` (1, n) was to give `after`."""
    if path == "location":
        return values + after - before
    mode = prop.rotation_mode
    turn = to_matrices(after, mode)[0] @ to_matrices(before, mode)[0].T
    return continuous(from_matrices(turn @ to_matrices(values, mode), mode, values + after - before), mode)
