"""Bakes a Performance to a new action on the rig."""

import dataclasses

import bpy
import numpy as np

from ...solvers.errors import SurefootError
from ...solvers.job import Array, Performance
from ...solvers.messages import Message, message
from ..animation.curves import active_action, frame_rate, plays_action_alone, time_stretch
from ..animation.private_scene import private_scene
from ..animation.samples import Samples, bone_path, channel_value, rotation_property, sample, transform_paths
from ..read.rig.checks import check_animation, check_object
from ..read.rig.reader import RigReading
from .controls.constraint_graph import OUTSIDE, ConstraintGraph, Kind
from .controls.evaluator import pose_evaluator
from .controls.fitting import ControlFitter, disable_constraints, foreign_links
from .controls.goals import carrier_goal, choose_carrier, hips_carrier_goal, leg_length, read_goals, split_at_root
from .controls.owners import ControlOwners
from .keys.buffer import KeyBuffer
from .keys.postprocess import postprocess_keys
from .keys.retiming import close_loop, performed_channels, rows_at
from .keys.writer import ActionWriter
from .library_override import make_editable
from .ownership import is_untouched
from .record import has_lost_source, write_record
from .report import store_report
from .revert import bake_of, drop_prop_bake, is_built_on, playing_source, props_of, set_bake, source_of

_CLOSED = 0.01  # [leg lengths] by which a loop's last pose may differ from its first


def bake(
    context: bpy.types.Context, rig: bpy.types.Object, reading: RigReading, performance: Performance
) -> bpy.types.Action:
    """The rig plays the new action afterwards. If this fails, nothing has changed."""
    _check(rig, reading, performance)
    rig, warnings = make_editable(context, rig)
    warnings += [note for thing in (rig, *props_of(rig)) for note in _previous_bake_warnings(thing)]
    frames = reading.first_frame + np.arange(len(performance.matrices), dtype=float)
    loops = reading.performer.settings.loop != "OFF" and _closes(reading, performance)
    is_own = performance.source_cues is None or bool((performance.source_cues < 0).all())
    is_as_keyed = is_own and reading.samples.steps is None
    in_step = is_as_keyed and not loops and np.allclose(performance.source_frames, frames, rtol=0, atol=1e-6)
    with playing_source(rig):
        check_animation(rig)
        # Curves that the bake leaves alone stay as the animator made them, if they still mean the same.
        copies = in_step and plays_action_alone(rig.animation_data)
        writer = ActionWriter(rig, copies)
        try:
            source = _source_on(context, rig, reading, frames) if in_step else None
            size = leg_length(reading) / float(np.cbrt(abs(np.linalg.det(reading.samples.world[0]))))
            channels = dict(source.channels) if source else performed_channels(rig, reading, performance)
            carried = () if copies else tuple(path for path in reading.animated if path in channels)
            if loops:
                close_loop(rig, channels, carried, size)
            stretch = time_stretch(context.scene)
            buffer = KeyBuffer(rig, writer, frames, channels, carried, size, stretch, loops, performance.cuts)
            warnings += _fit_controls(context, reading, performance, buffer, source)
            warnings += postprocess_keys(context, reading, performance, buffer, copies)
            write_record(rig, writer.action, buffer.keyed)
        except BaseException:
            bpy.data.actions.remove(writer.action)
            raise
    store_report(writer.action, performance.report.with_messages(*warnings))
    set_bake(rig, writer.action)
    for prop in props_of(rig):  # They moved with the earlier bake, and may have no part in this one.
        drop_prop_bake(prop)
    return writer.action


def _check(rig: bpy.types.Object, reading: RigReading, performance: Performance) -> None:
    check_object(rig)
    if getattr(source_of(rig), "session_uid", None) != reading.action_uid:
        raise SurefootError(f"'{rig.name}' was given another action while it was simulated: simulate again.")
    channels = reading.samples.channels
    turning = (bone_path(bone.name) + rotation_property(bone.rotation_mode) for bone in rig.pose.bones)
    same = len(rig.pose.bones) == len(reading.bones) and channels.keys() >= {*turning, *transform_paths(rig)}
    if not same or any(channel_value(rig, path) is None for path in reading.animated if path in channels):
        raise SurefootError(f"The bones of '{rig.name}' were changed while it was simulated: simulate again.")
    if len(performance.matrices) < 2 or not np.isfinite(performance.matrices).all():
        raise SurefootError(f"The simulation of '{rig.name}' gave no usable motion: check the clip and simulate again.")


def _closes(reading: RigReading, performance: Performance) -> bool:
    """Whether the last pose is the first, as it is not if no cycle could be cut from the clip."""
    ends = performance.matrices[[0, -1], :, :3, 3]
    spans = np.linalg.norm(ends[:, :, None] - ends[:, None], axis=-1)
    return bool(np.abs(spans[0] - spans[1]).max() < _CLOSED * leg_length(reading) * reading.metres_per_unit)


def _source_on(context: bpy.types.Context, rig: bpy.types.Object, reading: RigReading, frames: Array) -> Samples:
    if known := rows_at(reading.samples, frames):
        return known
    with private_scene(context.scene, rig) as scene:
        return sample(scene, rig, reading.bones, frames, reading.samples.channels)


def _fit_controls(
    context: bpy.types.Context, reading: RigReading, performance: Performance, buffer: KeyBuffer, source: Samples | None
) -> list[Message]:
    """Changes the buffer until the rig follows the performance. `source` is the buffer's pose, if that is known."""
    rig, count, leg = buffer.thing, len(buffer.frames), leg_length(reading)
    graph = ConstraintGraph(rig, reading.bones, reading.animated)
    bones = graph.upstream(graph.index.get(name, OUTSIDE) for name in performance.bones)
    foreign = foreign_links(graph, bones)
    played = graph.upstream([*bones, *(graph.owner(link) for link in foreign)])
    buffer.write()
    with pose_evaluator(context, graph, buffer.writer.action, played, count) as evaluator:
        source = source or evaluator.play(buffer.frames)
        warnings = disable_constraints(graph, buffer, source, foreign, "ties it to another object")
        goals = read_goals(reading, performance, graph, source)
        pelvis = goals[0].bone
        weights = {link: link.weight(buffer.channels, count).mean() for bone in bones for link in graph[bone].links}
        usual = ControlOwners(graph, {link: weight for link, weight in weights.items() if weight > 0}, 0.0, frozenset())
        pelvis_line, roots = split_at_root(usual.carriers(pelvis), source, leg)
        movable = [bone for bone in roots if not usual.links(bone, Kind.COPY, Kind.LOCATION, Kind.CARRY)]
        carrier = None if pelvis == OUTSIDE else choose_carrier(reading, pelvis, movable, not rig.constraints, leg)
        travel = performance.travel.copy()
        travel[:, :3, 3] /= reading.metres_per_unit
        if carrier is not None:
            goal = carrier_goal(carrier, goals, source, travel, leg, frame_rate(context.scene), buffer.cyclic)
            goals += [goal] if goal else []
        if pelvis_line and all(graph[bone].connected for bone in pelvis_line):
            # Hips that are connected to a root can only turn, so that root has to take them where they go.
            mover = next(bone for bone in graph.ancestors(pelvis_line[-1]) if not graph[bone].connected)
            moving = hips_carrier_goal(mover, goals[0], source, travel)
            goals = [*(goal for goal in goals if goal.bone != mover), moving]
        for goal in goals:
            if goal.bone == OUTSIDE:
                buffer.move_object(source.world, goal.world)
                source = dataclasses.replace(source, world=goal.world)
        fitter = ControlFitter(graph, buffer, goals, bones, pelvis_line, frozenset(roots), leg)
        return warnings + fitter.fit(evaluator, source, reading.metres_per_unit)


def _previous_bake_warnings(thing: bpy.types.Object) -> list[Message]:
    """What a new bake's report says of the one before it. Call it before `set_bake`."""
    baked = bake_of(thing)
    if baked is None:
        return []
    if is_built_on(thing, baked):
        reason = "has lost its source action" if has_lost_source(baked) else "is part of an edit in the NLA"
        return [message("bake_is_source", thing.name, action=baked.name, reason=reason)]
    is_replaced = active_action(thing) in (baked, None) and baked.library is None
    return [message("bake_kept", thing.name, action=baked.name)] if is_replaced and not is_untouched(baked) else []
