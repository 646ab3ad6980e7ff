"""Bakes a simulated rigid body to keys on its object."""

import bpy
import numpy as np

from ...solvers.job import Array, PropMotion
from ..animation.curves import check_not_tweaked, playing_curves, plays_action_alone, time_stretch
from ..animation.private_scene import evaluated_on, private_scene
from ..animation.samples import Samples, channel_value, sample, transform_paths
from .keys.buffer import KeyBuffer
from .keys.writer import ActionWriter
from .library_override import make_editable
from .record import write_record
from .revert import playing_source, set_bake

_ANIMATED = "rigid_body.kinematic"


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
