"""Performances made by a known change to a read source, and what Blender plays back."""

import json

import bpy
import numpy as np
from support.control_rigs import add_root
from surefoot.addon.animation.curves import curves_of
from surefoot.addon.bake.baking import bake
from surefoot.addon.bake.keys.writer import read_keys
from surefoot.addon.read.rig import read_rig
from surefoot.sample_scenes.mannequin import add_mannequin
from surefoot.solvers.job import ARM_PARTS, LEG_PARTS, SIDES, TRUNK_PARTS, Performance
from surefoot.solvers.maths import rotations

LINES = [
    TRUNK_PARTS,
    *((*TRUNK_PARTS[:3], *(f"{part}.{side}" for part in ARM_PARTS)) for side in SIDES),
    *(("pelvis", *(f"{part}.{side}" for part in LEG_PARTS)) for side in SIDES),
]


def shifts(offsets):
    matrices = np.tile(np.eye(4), (len(offsets), 1, 1))
    matrices[:, :3, 3] = offsets
    return matrices


def source_at(performer, frames):
    """Bone matrices at frames that were sampled, or linearly between them."""
    place = np.interp(frames, performer.frames, np.arange(len(performer.frames)))
    before = np.minimum(place.astype(int), len(performer.frames) - 2)
    share = (place - before)[:, None, None, None]
    return (1 - share) * performer.matrices[before] + share * performer.matrices[before + 1]


def bent(reading, radians=0.15, metres=0.1, source_frames=None, travel=None, seed=0):
    """The source with a smooth wave added to every joint and to the pelvis's place. The wave ends as it starts.

    Knees and elbows only bend further in the plane that they are in.
    """
    performer, random = reading.performer, np.random.default_rng(seed)
    if source_frames is None:
        source_frames = reading.first_frame + np.arange(reading.frame_count, dtype=float)
    count = len(source_frames)
    travel = shifts(np.zeros((count, 3))) if travel is None else travel
    source = travel[:, None] @ source_at(performer, source_frames)
    names, parents = performer.skeleton.names, performer.skeleton.parents
    bones = {part: names.index(name) for part, name in performer.bone_map.items()}
    heads = source[..., :3, 3]

    def wave():
        return np.sin(np.linspace(0, 2 * np.pi, count)[:, None] + random.uniform(0, 7, 3))

    def turn_about(bone, vectors):
        turn = shifts(heads[:, bone])
        turn[:, :3, :3] = rotations.exp(vectors)
        return turn @ shifts(-heads[:, bone])

    changes = {bones["pelvis"]: shifts(metres * wave()) @ turn_about(bones["pelvis"], radians * wave())}
    for line in LINES:
        line = [part for part in line if part in bones]
        for at, part in enumerate(line):
            bone, vectors = bones[part], radians * wave()
            if bone in changes:
                continue
            above = bones[line[at - 1]]
            if part.startswith(("shin", "forearm")):
                hinge = rotations.cross(heads[:, bone] - heads[:, above], source[:, bone, :3, 1])
                vectors = rotations.unit(hinge) * (radians + vectors[:, :1])
            changes[bone] = changes[above] @ turn_about(bone, vectors)
    for part, bone in bones.items():
        between = []
        while part.startswith(LEG_PARTS[1:]) and (bone := parents[bone]) >= 0 and bone not in changes:
            between.append(bone)
        if bone >= 0:
            changes.update(dict.fromkeys(between, changes[bone]))
    matrices = np.stack([change @ source[:, bone] for bone, change in changes.items()], axis=1)
    return Performance(performer.name, tuple(names[bone] for bone in changes), matrices, source_frames, travel)


def played(rig, names, frames):
    """World matrices (F, len(names), 4, 4) in the scene itself. A name that is no bone's is the object."""
    scene, rows = bpy.context.scene, []
    for frame in frames:
        scene.frame_set(int(frame // 1), subframe=frame % 1)
        seen = rig.evaluated_get(bpy.context.evaluated_depsgraph_get())
        bones, world = seen.pose.bones if seen.pose else (), seen.matrix_world
        rows.append([world @ bones[name].matrix if name in bones else world.copy() for name in names])
    return np.array(rows)


def whole_pose(rig, frames):
    return played(rig, sorted(bone.name for bone in rig.pose.bones), frames)


def errors(rig, reading, performance):
    """The worst distance [m] and angle [degrees] of each of the performance's bones, as Blender plays it."""
    actual = played(rig, performance.bones, reading.first_frame + np.arange(len(performance.matrices)))
    distances = rotations.length(actual[..., :3, 3] * reading.metres_per_unit - performance.matrices[..., :3, 3])
    seen, wanted = (rotations.nearest_rotation(each[..., :3, :3]) for each in (actual, performance.matrices))
    angles = np.degrees(rotations.length(rotations.log(rotations.transposed(seen) @ wanted)))
    return distances.max(axis=0), angles.max(axis=0)


def assert_follows(rig, reading, performance, metres=1e-4, degrees=0.05):
    distances, angles = errors(rig, reading, performance)
    assert distances.max() < metres, performance.bones[distances.argmax()]
    assert angles.max() < degrees, performance.bones[angles.argmax()]


def bake_bent(rig, **options):
    reading = read_rig(bpy.context, rig)
    performance = bent(reading, **options)
    bake(bpy.context, rig, reading, performance)
    return reading, performance


def warnings_of(rig):
    return json.loads(rig.animation_data.action["surefoot_report"])["warnings"]


def curves(thing):
    return {(curve.data_path, curve.array_index): curve for curve in curves_of(thing.animation_data)}


def keys(thing):
    """Everything in the active action's keys, comparable."""
    return {
        channel: {name: column.tolist() for name, column in read_keys(curve).columns.items()}
        for channel, curve in curves(thing).items()
    }


def key_values(thing, path, *pairs, index=-1):
    """Keys a property of the object or of something in it: pairs of frame and value."""
    for frame, value in pairs:
        if path.endswith('"]'):
            owner, _, name = path[:-2].rpartition('["')
            (thing.path_resolve(owner) if owner else thing)[name] = value
        else:
            owner, _, name = path.rpartition(".")
            setattr(thing.path_resolve(owner) if owner else thing, name, value)
        thing.keyframe_insert(path, frame=frame, index=index)


def remove_curves(thing, where):
    for (path, _), curve in curves(thing).items():
        if where(path):
            curves_of(thing.animation_data).remove(curve)


def reloaded(path, *names):
    bpy.ops.wm.save_as_mainfile(filepath=str(path))
    bpy.ops.wm.open_mainfile(filepath=str(path))
    return [bpy.data.objects[name, None] for name in names]


def cycle_on_the_spot(period=12):
    """The mannequin with a root bone and a few sparse keys that end as they start, on frames 1 to `period` + 1."""
    rig = add_mannequin("stand", 0.1)
    add_root(rig)
    remove_curves(rig, lambda path: True)
    for bone in rig.pose.bones:
        bone.matrix_basis.identity()
    for bone, swing in {"thigh.L": 0.2, "thigh.R": -0.2, "shin.L": 0.1, "shin.R": 0.1, "clavicle.L": 0.1}.items():
        poses = [(1 + period * at / 2, (1, swing * (-1) ** at + 0.15 * ("shin" in bone), 0, 0)) for at in range(3)]
        key_values(rig, f'pose.bones["{bone}"].rotation_quaternion', *poses)
    return rig
