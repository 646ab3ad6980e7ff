"""The muscle settings on the empty that is parented to a rig."""

import bpy
import numpy as np

from ....solvers.errors import SurefootError
from ....solvers.job import Array, Muscles
from ...animation.curves import playing_curves, plays_action_alone, time_stretch
from ...animation.private_scene import evaluated_on, private_scene
from ...settings.muscles import MUSCLE_CHANNELS, MUSCLE_REGIONS, SurefootMuscles, channel_name


def muscle_holder(scene: bpy.types.Scene, rig: bpy.types.Object) -> bpy.types.Object | None:
    empties = (child for child in rig.children if child.type == "EMPTY" and scene in child.users_scene)
    return next((empty for empty in empties if empty.surefoot_muscles.is_muscles), None)


def read_muscles(scene: bpy.types.Scene, rig: bpy.types.Object, frames: range) -> Muscles | None:
    """None if every setting has its default on every frame."""
    holder = muscle_holder(scene, rig)
    if holder is None:
        return None
    channels, declared = _sample(scene, holder, frames), SurefootMuscles.bl_rna.properties
    for name, values in channels.items():
        if not np.isfinite(values).all():
            raise SurefootError(
                f"{declared[name].name} of '{holder.name}' is not a finite number on frame "
                f"{frames[np.isfinite(values).argmin()]}; correct its keys."
            )
        channels[name] = values.clip(declared[name].hard_min, declared[name].hard_max)  # a curve may overshoot
    if all((values == declared[name].default).all() for name, values in channels.items()):
        return None
    stiffness, strength = (
        np.column_stack([channels[quality] * channels[channel_name(quality, region)] for region in MUSCLE_REGIONS])
        for quality in ("stiffness", "strength")
    )
    looseness = np.column_stack([channels[channel_name("looseness", region)] for region in MUSCLE_REGIONS])
    return Muscles(channels["tone"], stiffness, strength, looseness + channels["looseness"][:, None])


def _sample(like: bpy.types.Scene, holder: bpy.types.Object, frames: range) -> dict[str, Array]:
    """Each channel (F,). Stepping frames evaluates the whole rig, so it is kept for drivers and the NLA."""
    animation = holder.animation_data
    curves = {curve.data_path: curve for curve in playing_curves(animation)}
    channels = {name: np.full(len(frames), getattr(holder.surefoot_muscles, name)) for name in MUSCLE_CHANNELS}
    if animation and (animation.drivers or (curves and not plays_action_alone(animation))):
        with private_scene(like, holder) as scene:
            for row, frame in enumerate(frames):
                muscles = evaluated_on(scene, holder, frame).surefoot_muscles
                for name, values in channels.items():
                    values[row] = getattr(muscles, name)
    else:
        for name, values in channels.items():
            if curve := curves.get(f"surefoot_muscles.{name}"):
                values[:] = [curve.evaluate(frame / time_stretch(like)) for frame in frames]
    return channels
