"""A clip's bones as rigid frames, and the anatomical frames of the links that they turn."""

from dataclasses import dataclass, field

import numpy as np

from ..job import ARM_PARTS, LEG_CHAIN, SIDES, Array, Performer
from ..maths.rotations import (
    UP,
    between,
    cross,
    frame_from,
    length,
    nearest_rotation,
    rotate,
    transposed,
    unit,
)
from .anatomy import kind_of, parent_of
from .peg_legs import PegLeg, peg_leg
from .rig_legs import far_end, leg_length, leg_places, segments_of, track

_BEYOND = {part: chain[at + 1 :] for chain in (ARM_PARTS, LEG_CHAIN) for at, part in enumerate(chain)}


@dataclass(frozen=True)
class PartTracks:
    """The mapped bones over the clip's F frames, by part."""

    rotations: dict[str, Array]  # (F, 3, 3)
    heads: dict[str, Array]  # (F, 3) [m]
    tails: dict[str, Array]
    pegs: dict[str, PegLeg] = field(default_factory=dict)  # by side, for legs that lack a knee or a foot

    def next_part(self, part: str) -> str | None:
        """The one that hangs from it in its limb."""
        kind, _, side = part.partition(".")
        return next((name for each in _BEYOND.get(kind, ()) if (name := f"{each}.{side}") in self.heads), None)

    def end(self, part: str) -> Array:
        """(F, 3) the far end of a limb's part: the next joint, or else its bone's tail."""
        return self.heads.get(self.next_part(part) or "", self.tails[part])


@dataclass(frozen=True)
class Flat:
    """How a foot lies flat."""

    frames: Array  # (F,) mask of the frames in which it comes nearest
    up: Array  # (3,) the vertical in its bone's frame


def part_tracks(performer: Performer, matrices: Array) -> PartTracks:
    """Read the mapped bones from bone matrices (F, B, 4, 4).

    A leg gets the knee and the foot that it lacks. A foot with no toe bone gets toes beyond its tail,
    unless it has a mesh, which could not bend with them.
    """
    skeleton, bone_map, tracks = performer.skeleton, performer.bone_map, PartTracks({}, {}, {})
    for part, name in bone_map.items():
        bone = skeleton.names.index(name)
        tracks.rotations[part] = nearest_rotation(matrices[:, bone, :3, :3])
        tracks.heads[part] = matrices[:, bone, :3, 3]
        tracks.tails[part] = matrices[:, bone, :3, 3] + matrices[:, bone, :3, 1] * skeleton.lengths[bone]
    leg = leg_length(skeleton, performer.skin, bone_map, matrices)
    for part in tracks.heads:
        if kind_of(part) in ("upper_arm", "forearm") and not tracks.next_part(part):
            bone = skeleton.names.index(bone_map[part])
            tracks.tails[part] = track((bone, np.append(far_end(skeleton, performer.skin, bone), 1.0)), matrices)
        if kind_of(part) in ("upper_arm", "forearm", "chest"):
            continue
        # Importers invent the lengths of end bones.
        span = tracks.tails[part] - tracks.heads[part]
        tracks.tails[part] = tracks.heads[part] + unit(span) * np.minimum(length(span), 0.35 * leg)[:, None]
    for side, foot, toe in ((side, f"foot.{side}", f"toe.{side}") for side in SIDES):
        if not bone_map.keys() >= {f"shin.{side}", foot}:
            _complete_leg(tracks, performer, matrices, side)
        if foot in bone_map and toe not in bone_map and performer.skin is None:
            tracks.rotations[toe] = tracks.rotations[foot]
            tracks.heads[toe] = tracks.tails[toe] = tracks.tails[foot]
    return tracks


def _complete_leg(tracks: PartTracks, performer: Performer, matrices: Array, side: str) -> None:
    """Adds the foot and the knee that it has no bones for."""
    thigh, shin, foot = (f"{kind}.{side}" for kind in ("thigh", "shin", "foot"))
    peg = tracks.pegs[side] = peg_leg(performer, side, matrices)
    frames = tracks.rotations[segments_of(performer.bone_map, side)[-1]] @ peg.axes
    if foot not in tracks.heads:
        end = track(leg_places(performer.skeleton, performer.skin, performer.bone_map, side)[foot], matrices)
        level = tracks.rotations[foot] = peg.level_foot(frames)
        tracks.heads[foot] = end if shin in tracks.heads else end - peg.rocking(frames, level)
        tracks.tails[foot] = tracks.heads[foot] + 0.08 * level[..., 0]
    if shin not in tracks.heads:
        hip, ankle, left = tracks.heads[thigh], tracks.heads[foot], frames[..., 1]
        knee = tracks.heads[shin] = tracks.tails[thigh] = peg.knees(hip, ankle, left)
        tracks.tails[shin] = ankle
        tracks.rotations[thigh], tracks.rotations[shin] = frame_from(hip - knee, left), frame_from(knee - ankle, left)


def heading(left: Array) -> Array:
    """(F,) [rad] continuous turn about the vertical of something whose left side points along `left` (F, 3)."""
    return np.unwrap(np.arctan2(-left[:, 0], left[:, 1]))


def typical(rotations: Array, vectors: Array) -> Array:
    """(3,) the median over frames of world vectors (F, 3), seen from frames `rotations` (F, 3, 3)."""
    return np.median(rotate(transposed(rotations), vectors), axis=0)


def link_axes(tracks: PartTracks, parts: list[str], flat: dict[str, Flat]) -> dict[str, Array]:
    """Each link's anatomical frame in its bone's frame (3, 3)."""
    axes: dict[str, Array] = {}
    for part in parts:
        bone, kind, parent = tracks.rotations[part], kind_of(part), parent_of(part, set(parts))
        above = tracks.rotations[parent] @ axes[parent] if parent else bone
        if kind == "pelvis":
            axes[part] = _pelvis_axes(tracks)
        elif kind in ("upper_arm", "forearm", "thigh", "shin"):
            axes[part] = _limb_axes(tracks, part, above)
        elif kind == "foot":
            axes[part] = _foot_axes(tracks, part, above, flat[part])
        else:
            frames = flat[parent].frames if kind == "toe" else _most_upright(above[..., 2], kind)
            axes[part] = nearest_rotation((transposed(bone) @ above)[frames].mean(axis=0))
    return axes


def _most_upright(up: Array, kind: str) -> Array:
    """Mask of the frames that best show a part's neutral pose on its parent."""
    return up[:, 2] >= np.quantile(up[:, 2], 0.0 if kind == "hand" else 0.6)


def _pelvis_axes(tracks: PartTracks) -> Array:
    bone, left, right = tracks.rotations["pelvis"], tracks.heads["thigh.L"], tracks.heads["thigh.R"]
    top = next((tracks.heads[part] for part in ("head", "chest") if part in tracks.heads), None)
    up = np.broadcast_to(UP, left.shape) if top is None else unit(top - (left + right) / 2)
    frames = _most_upright(up, "pelvis")
    return frame_from(typical(bone[frames], up[frames]), typical(bone, left - right))


def _limb_axes(tracks: PartTracks, part: str, above: Array) -> Array:
    """z runs up the segment. y is the axis of the knee or elbow where the clip bends it, and else the parent's y."""
    kind, lower = kind_of(part), tracks.next_part(part)
    bone, up = tracks.rotations[part], unit(tracks.heads[part] - tracks.end(part))
    left = rotate(between(above[..., 2], up), above[..., 1])
    if kind in ("thigh", "upper_arm") and lower and kind_of(lower) != "foot":
        bend = cross(up, unit(tracks.heads[lower] - tracks.end(lower))) * (1 if kind == "thigh" else -1)
        bend *= length(bend)[:, None] ** 2
        is_backward = kind == "thigh" and (bend * left).sum() < 0  # as a bird's seems to be
        left = 1e-3 * left + (-bend if is_backward else bend)
    return frame_from(typical(bone, up), rotate(transposed(bone), left).mean(axis=0))


def _foot_axes(tracks: PartTracks, part: str, shin: Array, flat: Flat) -> Array:
    bone, up = tracks.rotations[part][flat.frames], flat.up
    along = typical(bone, (tracks.end(part) - tracks.heads[part])[flat.frames])
    # A foot bone that points straight down, or back, says nothing of where the toes are.
    left, knee = cross(up, along), typical(bone, shin[flat.frames][..., 1])
    return frame_from(up, left if length(left) > 0.03 and left @ knee > -0.5 * length(left) else knee)
