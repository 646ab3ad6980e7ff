"""Turn a rollout's recorded links back into the rig's bones."""

import numpy as np

from ..body.anatomy import kind_of
from ..body.fit import Fit
from ..body.kinematics import Placement, place
from ..body.leg_ik import hips
from ..body.peg_legs import peg_leg
from ..body.rig_legs import heel_bones
from ..control.controller import Setup, poses_of
from ..job import LEG_PARTS, Array, Performer, Shape
from ..maths.rotations import affine, length, nearest_rotation, rotate, transposed
from ..motion.clip import Clip
from ..rollout.rollout import Actor
from .stretch import stretching


def performed_frames(actor: Actor) -> Array:
    """(F,) the frame of the clip that each recorded frame performs."""
    return np.round([moment.clip_frame for moment in actor.moments[: len(actor.controller.setup.clip.matrices)]], 4)


def baked_bones(actor: Actor) -> dict[str, Array]:
    """Bone name -> matrices (F, 4, 4) for its record.

    The pelvis and the legs are exactly where their links are, but for their `stretching`. Above the pelvis each bone
    turns with its link, and sits where the bones between, which keep their animation, put it.
    """
    setup, at = actor.controller.setup, performed_frames(actor)
    performer, fit, clip, poses = setup.performer, setup.fit, setup.clip, poses_of(actor.moments[: len(at)])
    character, names = fit.character, performer.skeleton.names
    simulated, source = _frames(place(character, poses)), _frames(place(character, fit.poses))
    found: dict[str, Array] = {}
    scales, riders = np.tile(np.eye(3), (*simulated.shape[:2], 1, 1)), dict[int, list[str]]()
    for i, link in enumerate(character.links):
        if link.part not in performer.bone_map:
            continue
        name = performer.bone_map[link.part]
        bone = names.index(name)
        own = clip.matrices[:, bone]
        stretch = transposed(nearest_rotation(own[:, :3, :3])) @ own[:, :3, :3]
        turn = simulated[:, i, :3, :3] @ fit.axes[i].T
        if i == 0 or kind_of(link.part) in LEG_PARTS:
            usual = np.median(stretch, axis=0)
            linear, head = turn @ usual, simulated[:, i, :3] @ np.append(fit.heads[i], 1.0)
            riders[i] = [name]
            if link.kind == "thigh" and f"shin.{link.part[-1]}" not in performer.bone_map:
                foot = simulated[:, character.index[f"foot.{link.part[-1]}"], :3]
                peg = peg_leg(performer, link.part[-1], clip.matrices)
                linear = peg.bone(head, simulated[:, i, :3, 1], foot[..., 3], foot[..., :3])
            else:
                scales[:, i] = fit.axes[i].T @ _read(stretch, at) @ np.linalg.inv(usual) @ fit.axes[i]
            if i and character.links[link.parent].part in performer.bone_map:
                found |= (between := _held_between(setup, i, source, simulated))
                riders[link.parent] += between
        else:
            parent = performer.bone_map[character.links[link.parent].part]
            span = own[:, :3, 3] - clip.matrices[:, names.index(parent), :3, 3]
            offsets = rotate(transposed(source[:, link.parent, :3, :3]), span)
            linear = turn @ _read(stretch, at)
            head = found[parent][:, :3, 3] + rotate(simulated[:, link.parent, :3, :3], _read(offsets, at))
        found[name] = affine(linear, head)
    touching = np.zeros(simulated.shape[:2], bool)
    for frame, moment in enumerate(actor.moments[: len(at)]):
        touching[frame, [touch.link for touch in moment.touches]] = True
    ankles = _read(length(fit.ankles - hips(character, fit.poses)), at)
    for i, change in stretching(fit, simulated, scales, ankles, touching, setup.world.job.fps).items():
        found |= {name: change @ found[name] for name in riders.get(i, ())}
    for bone, part in heel_bones(performer).items():
        name = performer.bone_map[part]
        found[names[bone]] = found[name] @ _read(
            np.linalg.inv(clip.matrices[:, names.index(name)]) @ clip.matrices[:, bone], at
        )
    return found


def _held_between(setup: Setup, link: int, source: Array, simulated: Array) -> dict[str, Array]:
    """The bones between a leg link's bone and its parent link's, held rigid so that the foot cannot slide."""
    performer, fit, clip = setup.performer, setup.fit, setup.clip
    skeleton, links = performer.skeleton, fit.character.links
    parent = links[link].parent
    bone, top = (skeleton.names.index(performer.bone_map[links[i].part]) for i in (link, parent))
    between, above = [], skeleton.parents[bone]
    while above not in (top, -1):
        between.append(above)
        above = skeleton.parents[above]
    if above != top or not between:
        return {}
    into_parent = np.linalg.inv(source[:, parent])
    into_parent[:, :3, 3] = fit.heads[parent] - rotate(into_parent[:, :3, :3], clip.matrices[:, top, :3, 3])
    usual = int(length((into_parent @ clip.matrices[:, bone])[:, :3, 3] - links[link].offset).argmin())
    to_world = simulated[:, parent] @ into_parent[usual]
    return {skeleton.names[i]: to_world @ clip.matrices[usual, i] for i in between[::-1]}


def _frames(placement: Placement) -> Array:
    return affine(placement.rotations, placement.origins)


def _read(values: Array, at: Array) -> Array:
    """Values (F, ...) at fractional frames, on straight lines."""
    before = np.clip(at.astype(int), 0, len(values) - 1)
    after, share = np.minimum(before + 1, len(values) - 1), (at - before).reshape(-1, *[1] * (values.ndim - 1))
    return values[before] + share * (values[after] - values[before])


def source_frames(clip: Clip, at: Array) -> Array:
    """The source's frames for the clip's frames `at`."""
    return _read(clip.source_frames, _off_the_seams(clip, at))


def source_cues(clip: Clip, at: Array) -> Array | None:
    """The cues that those frames are from, if the clip is a sequence."""
    return None if clip.source_cues is None else _read(clip.source_cues, np.round(at)).astype(int)


def _off_the_seams(clip: Clip, at: Array) -> Array:
    """Across a cycle's seam, or from one action to the next, there is no between."""
    seams = np.diff(clip.source_frames) < 0
    if clip.source_cues is not None:
        seams |= np.diff(clip.source_cues) != 0
    return np.where(np.append(seams, False)[np.clip(at.astype(int), 0, len(seams))], np.round(at), at)


def travel(clip: Clip, at: Array) -> Array:
    """(F, 4, 4) the clip's added travel at its frames `at`."""
    moved = _read(clip.travel, _off_the_seams(clip, at))
    moved[:, :3, :3] = nearest_rotation(moved[:, :3, :3])
    return moved


def preview_shapes(performer: Performer, fit: Fit, clip: Clip, scale: float) -> tuple[Shape, ...]:
    """The body's capsules, each on its link's bone, or on the nearest one above if the link has none."""
    character, shapes = fit.character, []
    frames = _frames(place(character, fit.poses[0]))
    for i, link in enumerate(character.links):
        owner = i
        while character.links[owner].part not in performer.bone_map:
            owner = character.links[owner].parent
        name = performer.bone_map[character.links[owner].part]
        matrix = clip.matrices[0, performer.skeleton.names.index(name)]
        for shape in link.shapes:
            offsets = np.array([shape.start, shape.end]) @ frames[i, :3, :3].T + frames[i, :3, 3]
            head = frames[owner, :3] @ np.append(fit.heads[owner], 1.0)
            start, end = np.linalg.solve(matrix[:3, :3], (offsets - head).T).T.tolist()
            shapes.append(Shape(link.part, name, tuple(start), tuple(end), shape.radius / scale))
    return tuple(shapes)
