"""Builds the tables of `skeleton_families` into skeletons, animates them, and disguises them."""

import re
from dataclasses import dataclass, replace

import numpy as np
from support.puppet import Gait, joints
from support.skeleton_families import BUILDER
from surefoot.solvers.job import TRUNK_PARTS, Job, Performer, Settings, Skeleton
from surefoot.solvers.maths.rotations import between, exp, length
from surefoot.solvers.motion.prepare import prepare_clip

FPS = 30
LEG = 0.85  # [m] of the puppet as it comes


@dataclass(frozen=True)
class Specimen:
    skeleton: Skeleton
    matrices: np.ndarray
    bone_map: dict  # the right answer

    def heads(self, part, matrices=None):
        bone = self.skeleton.names.index(self.bone_map[part])
        return (self.matrices if matrices is None else matrices)[:, bone, :3, 3]

    def job(self, frame_count, frames=None, first_frame=1, path=None, **settings):
        frames = 1.0 + np.arange(len(self.matrices)) if frames is None else frames
        performer = Performer(
            "Rig", self.skeleton, self.bone_map, frames, self.matrices, Settings(**settings), path=path
        )
        return Job((performer,), first_frame, frame_count, FPS)


def build(table=BUILDER, phases=None, gait=None, **proportions):
    """The table's skeleton at these phases of a gait on the spot; by default 30 frames and the closing one."""
    points = joints(**proportions)
    motions = (gait or Gait()).motions(points, np.arange(31) / 30 if phases is None else np.asarray(phases))
    names, parents, rest, lengths, deforms, matrices, bone_map = [], [], [], [], [], [], {}
    for side, (name, parent, head, tail, *flags) in _rows(table):
        start, end = _place(points, head, side), _place(points, tail, side)
        matrix = np.eye(4)
        matrix[:3, :3], matrix[:3, 3] = between(np.array([1e-9, 1.0, 0.0]), end - start), start
        segment = next((flag[1:] for flag in flags if flag[0] == "~"), re.split("[>+]", head)[0])
        parents.append(-1 if parent == "-" else names.index(parent))
        names.append(name)
        rest.append(matrix)
        lengths.append(length(end - start))
        deforms.append("!" not in flags)
        matrices.append(motions[segment if segment in motions else f"{segment}.{side}"] @ matrix)
        for part in (flag[1:] for flag in flags if flag[0] == "="):
            bone_map[part if part in TRUNK_PARTS else f"{part}.{side}"] = name
    skeleton = Skeleton(tuple(names), *map(np.array, (parents, rest, lengths, deforms)))
    return Specimen(skeleton, np.stack(matrices, axis=1), bone_map)


def _rows(table):
    for row in filter(str.strip, table.splitlines()):
        for side, group in (("L", r"\1"), ("R", r"\2"))[: 1 + ("{" in row)]:
            yield side, re.sub(r"\{(\w*)\|(\w*)\}", group, row).split()


def _place(points, text, side):
    text, _, offset = text.partition("+")
    text, _, share = text.partition("@")
    ends = [points[name if name in points else f"{name}.{side}"] for name in text.split(">")]
    shift = np.array(offset.split(","), dtype=float) * (1 if side == "L" else -1, 1, 1) if offset else 0
    return ends[0] + float(share or 0) * (ends[-1] - ends[0]) + shift


def selected(specimen, order, parents=None):
    """Only these bones, in this order; each hangs from its nearest remaining ancestor."""
    skeleton, order = specimen.skeleton, list(order)
    parents = skeleton.parents if parents is None else parents

    def new_parent(bone):
        parent = parents[bone]
        return -1 if parent < 0 else order.index(parent) if parent in order else new_parent(parent)

    names = tuple(skeleton.names[bone] for bone in order)
    columns = (skeleton.rest[order], skeleton.lengths[order], skeleton.deforms[order])
    bone_map = {part: name for part, name in specimen.bone_map.items() if name in names}
    return Specimen(
        Skeleton(names, np.array(list(map(new_parent, order))), *columns), specimen.matrices[:, order], bone_map
    )


def without(specimen, pattern):
    return selected(
        specimen, [bone for bone, name in enumerate(specimen.skeleton.names) if not re.search(pattern, name)]
    )


def renamed(specimen, random):
    names = dict(
        zip(
            specimen.skeleton.names,
            (f"Node_{n}" for n in random.permutation(len(specimen.skeleton.names))),
            strict=True,
        )
    )
    bone_map = {part: names[name] for part, name in specimen.bone_map.items()}
    return Specimen(replace(specimen.skeleton, names=tuple(names.values())), specimen.matrices, bone_map)


def reordered(specimen, random, parents=None):
    parents = specimen.skeleton.parents if parents is None else parents
    order, ready = [], list(np.flatnonzero(parents < 0))
    while ready:
        order.append(ready.pop(random.integers(len(ready))))
        ready += list(np.flatnonzero(parents == order[-1]))
    return selected(specimen, order, parents)


def reparented(specimen, random):
    """Some hands, feet, knees and elbows hang from the first bone or from nothing, as IK rigs have them."""
    parents = specimen.skeleton.parents.copy()
    for kind in ("hand", "foot", "shin", "forearm", "head"):
        if random.random() < 0.5:
            parent = random.integers(-1, 1)
            for part, name in specimen.bone_map.items():
                if part.startswith(kind):
                    parents[specimen.skeleton.names.index(name)] = parent
    return reordered(specimen, random, parents)


def rerolled(specimen, random, axes=(0, 1, 0)):
    """Each bone turned about its own length, or with `axes` (1, 1, 1) pointing anywhere, as importers leave them."""
    turns = np.tile(np.eye(4), (len(specimen.skeleton.names), 1, 1))
    turns[:, :3, :3] = exp(random.uniform(-np.pi, np.pi, (len(turns), 3)) * axes)
    skeleton = replace(specimen.skeleton, rest=specimen.skeleton.rest @ turns)
    return replace(specimen, skeleton=skeleton, matrices=specimen.matrices @ turns)


def placed(specimen, scale=1.0, turn=(0, 0, 0), move=(0, 0, 0), rest_too=True):
    world = np.eye(4)
    world[:3, :3], world[:3, 3] = scale * exp(np.array(turn, dtype=float)), move
    skeleton = replace(specimen.skeleton, rest=world @ specimen.skeleton.rest) if rest_too else specimen.skeleton
    return replace(specimen, skeleton=skeleton, matrices=world @ specimen.matrices)


def at_rest(specimen):
    return replace(specimen, matrices=specimen.skeleton.rest[None])


def travelling(specimen, velocity):
    """Every bone moves on by `velocity` (x, y) each sample."""
    matrices = specimen.matrices.copy()
    matrices[..., :2, 3] += np.arange(len(matrices))[:, None, None] * np.array(velocity)
    return replace(specimen, matrices=matrices)


def prepared(specimen, frame_count, **options):
    job = specimen.job(frame_count, **options)
    return prepare_clip(job.performers[0], job)


def walk(frames=70, period=30):
    """A travelling walk with still stance feet, which stops in mid-stride."""
    return travelling(build(phases=np.arange(frames) / period), (0, -LEG / period))
