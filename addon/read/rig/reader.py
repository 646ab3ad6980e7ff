"""Reads an armature, whatever plays on it and the path that it follows, as a Performer."""

import dataclasses
from dataclasses import dataclass

import bpy
import numpy as np

from ....solvers.body.detection import check_bone_map, detect_bones, guess_bones
from ....solvers.body.rig_legs import leg_length
from ....solvers.body.size import infer_metres_per_unit, standing_height
from ....solvers.errors import SurefootError
from ....solvers.job import MAP_PARTS, Array, BoneMap, Cue, Performer, Skeleton, Skin
from ....solvers.messages import Message, message
from ...animation.bone_graph import BoneGraph
from ...animation.curves import Span, drivers_of, extrapolates, keyed_span, playing_curves
from ...animation.private_scene import private_scene
from ...animation.samples import Samples, sample
from ...animation.stand_in import sample_with_passengers
from ...bake.revert import source_of, source_scene
from ...settings import job_settings
from . import checks
from .cues import CuedAction, cued_actions, get_up_action, sample_cue
from .frame_range import chosen_range, sample_frames, source_spans
from .repair import SampleRepair
from .skeleton import ArmatureReading, read_armature

_GLANCE_SAMPLES = 16
_MANY_BONES = 200
_RESOLUTION = 32  # points for each segment of the spline


@dataclass(frozen=True)
class RigReading:
    """Plain data only, so that it outlives an undo while the solver runs."""

    performer: Performer
    metres_per_unit: float
    first_frame: int
    frame_count: int
    bones: tuple[str, ...]  # the armature's own, parents first; the skeleton may have the object before them
    samples: Samples  # of those bones, on the performer's frames
    animated: tuple[str, ...]  # data paths that the source has curves for
    clip_span: Span  # the frames that the rig's own clip covers
    moving_span: Span  # those in which anything moves the rig; infinite if that never ends
    action_uid: int | None  # the `session_uid` of the source action
    cue_samples: tuple[Samples, ...] = ()  # one for each of the performer's cues, with the channels of `samples`
    warnings: tuple[Message, ...] = ()


def read_rig(context: bpy.types.Context, rig: bpy.types.Object, like: RigReading | None = None) -> RigReading:
    """Reads the source, even while a bake plays. With `like`, takes that reading's range and scale."""
    checks.check_object(rig)
    scene, action_uid = context.scene, getattr(source_of(rig), "session_uid", None)
    with source_scene([rig]):
        checks.check_animation(rig)
        own, moving = source_spans(scene, rig)
        cued, get_up = cued_actions(scene, rig), get_up_action(scene, rig)
        first, count = (like.first_frame, like.frame_count) if like else chosen_range(scene, rig, own, cued)
        frames = sample_frames(scene, rig, own, moving, first, count)
        checks.check_amount(rig, max(count, len(frames)) + sum(cue.duration for cue in (*cued, get_up) if cue))
        keyed = [curve.data_path for curve in playing_curves(rig.animation_data)]
        animated = tuple(dict.fromkeys((*keyed, *(path for cue in cued for path in cue.paths))))
        switches = [curve.data_path for curve in drivers_of(rig) if ".constraints[" in curve.data_path]
        context.view_layer.update()
        armature = read_armature(context, rig)
        paths = (*animated, *switches)
        # Detection needs few frames, and once it has found the body a big rig's other bones can be spared.
        few = len(armature.bones) >= _MANY_BONES and len(frames) > 2 * _GLANCE_SAMPLES
        rows = np.linspace(0, len(frames) - 1, _GLANCE_SAMPLES).round().astype(int) if few else slice(None)

        def glance() -> Samples:
            with private_scene(scene, rig) as private:
                return sample(private, rig, armature.bones, frames[rows], paths)

        checks.check_samples(rig.name, armature.bones, samples := glance())
        skeleton, matrices = _in_the_world(armature, samples)
        bone_map = _bone_map(rig, armature, samples, skeleton, matrices)
        graph = BoneGraph(rig, armature.bones)
        body = graph.upstream(graph.numbered(bone_map.values()))

        def in_full(glanced: Samples) -> Samples:
            return sample_with_passengers(context, rig, graph, glanced, body, frames, paths) if few else glanced

        leg = leg_length(skeleton, armature.skin, bone_map, matrices)
        repair = SampleRepair(scene, rig, armature.bones, bone_map, {armature.bones[bone] for bone in body}, leg)
        checks.check_samples(rig.name, armature.bones, samples := in_full(samples))
        samples = repair.repaired(samples, lambda: in_full(glance()))
        cue_samples = tuple(sample_cue(repair, cue, samples, animated) for cue in cued)
        warnings = tuple(repair.warnings)
        # It only guides the body. No channel of it is baked, so it adds nothing to `animated` or to the warnings.
        rising = sample_cue(repair, get_up, samples, (*animated, *get_up.paths)) if get_up else None
        if (first <= moving[0] - 1 or first + count - 2 >= moving[1]) and extrapolates(rig.animation_data):
            warnings += (message("extrapolation_ignored", rig.name, *moving),)
    for each in filter(None, (samples, *cue_samples, rising)):
        checks.check_parts(rig.name, armature.bones, each, bone_map)
    metres = like.metres_per_unit if like else _metres_per_unit(scene, rig, skeleton, matrices, bone_map, armature.skin)

    def as_cue(cue: CuedAction, sampled: Samples) -> Cue:
        return Cue(cue.action.name, float(cue.frame), sampled.frames, armature.world_matrices(sampled, metres))

    performer = Performer(
        name=rig.name,
        skeleton=dataclasses.replace(skeleton, rest=np.diag([metres, metres, metres, 1.0]) @ skeleton.rest),
        bone_map=bone_map,
        frames=frames,
        matrices=armature.world_matrices(samples, metres),
        settings=job_settings(rig),
        skin=armature.skin,
        path=read_path(rig.surefoot.path) * metres if rig.surefoot.path else None,
        cues=tuple(as_cue(cue, each) for cue, each in zip(cued, cue_samples, strict=True)),
        get_up=as_cue(get_up, rising) if get_up and rising else None,
    )
    return RigReading(
        performer,
        metres,
        first,
        count,
        armature.bones,
        samples,
        animated,
        own,
        moving,
        action_uid,
        cue_samples,
        warnings,
    )


def guess_rig(context: bpy.types.Context, rig: bpy.types.Object) -> tuple[BoneMap, float]:
    """What detection makes of a few frames, without the animator's overrides, and the height [m] (0 if unknown)."""
    try:
        checks.check_object(rig)
        with source_scene([rig]):
            span = keyed_span(context.scene, rig.animation_data)
            frames = np.linspace(*span, _GLANCE_SAMPLES) if span else np.array([float(context.scene.frame_current)])
            context.view_layer.update()
            armature = read_armature(context, rig)
            with private_scene(context.scene, rig) as private:
                samples = sample(private, rig, armature.bones, np.nan_to_num(frames))
        checks.check_samples(rig.name, armature.bones, samples)
    except SurefootError:
        return {}, 0.0
    skeleton, matrices = _in_the_world(armature, samples)
    guess = guess_bones(skeleton, matrices, armature.skin)
    bone_map = _overridden(rig, guess)
    try:
        check_bone_map(skeleton, bone_map)
        unit = context.scene.unit_settings.scale_length
        metres = infer_metres_per_unit(skeleton, matrices, bone_map, unit, armature.skin)
        return guess, standing_height(skeleton, matrices, bone_map, armature.skin) * metres
    except SurefootError:
        return guess, 0.0


def _in_the_world(armature: ArmatureReading, samples: Samples) -> tuple[Skeleton, Array]:
    """In Blender units, with the rest pose where the object is on the first sample."""
    skeleton = dataclasses.replace(armature.skeleton, rest=samples.world[0] @ armature.skeleton.rest)
    return skeleton, armature.world_matrices(samples)


def _overridden(rig: bpy.types.Object, guess: BoneMap) -> BoneMap:
    rows = rig.surefoot.parts
    chosen = {row.name: row.bone for row in rows if row.bone and not row.unused}
    left_out = {row.name for row in rows if row.unused}
    merged = {part: bone for part, bone in guess.items() if bone not in chosen.values()} | chosen
    return {part: merged[part] for part in MAP_PARTS if part in merged and part not in left_out}


def _bone_map(
    rig: bpy.types.Object, armature: ArmatureReading, samples: Samples, skeleton: Skeleton, matrices: Array
) -> BoneMap:
    """Detection may fail on a rig that the animator has mapped; then only the finished map is judged."""
    edited = any(row.bone or row.unused for row in rig.surefoot.parts)
    try:
        bone_map = _overridden(rig, (guess_bones if edited else detect_bones)(skeleton, matrices, armature.skin))
        check_bone_map(skeleton, bone_map)
    except SurefootError:
        # A bone that is scaled to nothing hides its whole limb from detection, and is the better thing to report.
        limbs = {name: name for name in np.array(skeleton.names)[skeleton.parents[skeleton.parents >= 0]]}
        checks.check_parts(rig.name, armature.bones, samples, limbs)
        raise
    return bone_map


def _metres_per_unit(
    scene: bpy.types.Scene,
    rig: bpy.types.Object,
    skeleton: Skeleton,
    matrices: Array,
    bone_map: BoneMap,
    skin: Skin | None,
) -> float:
    if rig.surefoot.height > 0:
        return float(rig.surefoot.height / standing_height(skeleton, matrices, bone_map, skin))
    return float(infer_metres_per_unit(skeleton, matrices, bone_map, scene.unit_settings.scale_length, skin))


def read_path(curve: bpy.types.Object) -> Array:
    """(P, 3) along the curve's first spline, in the world, in Blender units. A closed one ends where it began."""
    if curve.type != "CURVE" or not curve.data.splines:
        raise SurefootError(f"The path '{curve.name}' is not a curve with a spline: choose another, or clear Path.")
    # A bare copy, because a bevel or a fill would turn the line into a surface.
    data = curve.data.copy()
    line = bpy.data.objects.new(".Surefoot", data)
    try:
        data.dimensions, data.bevel_mode, data.bevel_object = "3D", "ROUND", None
        data.bevel_depth = data.extrude = data.offset = 0
        for spline in list(data.splines)[1:]:
            data.splines.remove(spline)
        data.splines[0].resolution_u = _RESOLUTION
        closed = data.splines[0].use_cyclic_u
        points = np.array([curve.matrix_world @ vertex.co for vertex in line.to_mesh().vertices]).reshape(-1, 3)
    finally:
        bpy.data.objects.remove(line)
        bpy.data.curves.remove(data)
    if len(points) < 2 or not np.isfinite(points).all() or np.ptp(points[:, :2], axis=0).max() < 1e-6:
        raise SurefootError(f"The path '{curve.name}' has no length along the ground: extend it, or clear Path.")
    return np.concatenate([points, points[:1]]) if closed else points
