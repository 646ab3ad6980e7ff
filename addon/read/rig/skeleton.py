"""An armature's bones as a Skeleton."""

from dataclasses import dataclass

import bpy
import numpy as np

from ....solvers.job import Array, Skeleton, Skin
from ...animation.samples import Samples
from .skin import read_skin


@dataclass(frozen=True)
class ArmatureReading:
    """A skeleton in the armature's own space, and its skin."""

    bones: tuple[str, ...]  # the skeleton's names, less the object if that stands first among them
    skeleton: Skeleton
    skin: Skin | None

    def world_matrices(self, samples: Samples, scale: float = 1.0) -> Array:
        """(S, B, 4, 4) of the skeleton's bones, with the world scaled by `scale`."""
        world = np.diag([scale, scale, scale, 1.0]) @ samples.world
        first = len(self.skeleton.names) - len(self.bones)
        matrices = np.empty((len(world), len(self.skeleton.names), 4, 4))
        matrices[:, :first] = world[:, None]
        for row, pose in enumerate(samples.pose):
            np.matmul(world[row], pose, out=matrices[row, first:])
        return matrices


def depth_first(armature: bpy.types.Armature) -> list[bpy.types.Bone]:
    order, waiting = [], [bone for bone in armature.bones if bone.parent is None][::-1]
    while waiting:
        order.append(waiting.pop())
        waiting += order[-1].children[:][::-1]
    return order


def _lacks_its_root(rig: bpy.types.Object, skeleton: Skeleton) -> bool:
    """Whether limbs hang straight from the object, as when an importer made the hips into the armature."""
    roots = np.arange(len(skeleton.names))
    for bone, parent in enumerate(skeleton.parents):
        roots[bone] = roots[parent] if parent >= 0 else bone
    limbs = np.flatnonzero(np.bincount(roots[skeleton.deforms], minlength=1) >= 2)
    return sum(not rig.pose.bones[skeleton.names[limb]].constraints for limb in limbs) >= 2


def _under_the_object(name: str, skeleton: Skeleton) -> Skeleton:
    while name in skeleton.names:
        name += " (object)"
    return Skeleton(
        names=(name, *skeleton.names),
        parents=np.concatenate([[-1], skeleton.parents + 1]),
        rest=np.concatenate([np.eye(4)[None], skeleton.rest]),
        lengths=np.concatenate([[np.median(skeleton.lengths[skeleton.parents < 0]) / 4], skeleton.lengths]),
        deforms=np.concatenate([[True], skeleton.deforms]),
    )


def read_armature(context: bpy.types.Context, rig: bpy.types.Object) -> ArmatureReading:
    bones = depth_first(rig.data)
    names = tuple(bone.name for bone in bones)
    columns = {name: column for column, name in enumerate(names)}
    rest = np.array([bone.matrix_local for bone in bones])
    skin = read_skin(context, rig, names, rest)
    deforms = np.array([bone.name in skin.weighted if skin.weighted else bone.use_deform for bone in bones])
    skeleton = Skeleton(
        names=names,
        parents=np.array([columns[bone.parent.name] if bone.parent else -1 for bone in bones]),
        rest=rest,
        lengths=np.array([bone.length for bone in bones]),
        deforms=deforms,
    )
    if _lacks_its_root(rig, skeleton):
        skeleton = _under_the_object(rig.name, skeleton)
    shift = len(skeleton.names) - len(names)
    return ArmatureReading(names, skeleton, Skin(skin.points, skin.bones + shift) if len(skin.points) else None)
