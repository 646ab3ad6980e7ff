"""Queries on an object's action, F-Curves, NLA strips and drivers, with or without action slots."""

import math
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import bpy
import numpy as np

from ...solvers.errors import SurefootError
from ...solvers.job import Array

Span = tuple[float, float]
_TARGET_PROPERTIES = (("target", "subtarget"), ("pole_target", "pole_subtarget"), ("space_object", "space_subtarget"))
_SAME_ROTATION = 0.005  # the mean gap in a rotation channel


def frame_rate(scene: bpy.types.Scene) -> float:
    """[frames a second]"""
    return float(scene.render.fps / scene.render.fps_base)


def time_stretch(scene: bpy.types.Scene) -> float:
    """The scene's frames for each frame of an action or a strip, by Time Stretching."""
    return float(scene.render.frame_map_new / scene.render.frame_map_old)


def active_action(thing: bpy.types.Object) -> bpy.types.Action | None:
    return thing.animation_data.action if thing.animation_data else None


def drivers_of(block: bpy.types.ID) -> Any:
    return getattr(getattr(block, "animation_data", None), "drivers", ())


def slot_curves(action: bpy.types.Action | None, slot: Any) -> Any:
    """The collection of the curves that `action` has for `slot`; an empty tuple if there is none."""
    if action is None:
        return ()
    if not hasattr(action, "slots"):
        return action.fcurves
    strips = [strip for layer in action.layers for strip in layer.strips] if slot is not None else []
    bags = [bag for strip in strips if (bag := strip.channelbag(slot)) is not None]
    return bags[0].fcurves if bags else ()


def action_curves(action: bpy.types.Action | None) -> list[bpy.types.FCurve]:
    """Those of all its slots."""
    return [curve for slot in getattr(action, "slots", [None]) for curve in slot_curves(action, slot)]


def curves_of(player: Any) -> Any:
    """The curves of the action on `player`, which is animation data, an NLA strip or None."""
    return slot_curves(getattr(player, "action", None), getattr(player, "action_slot", None))


def key_points(curve: bpy.types.FCurve, which: str = "co") -> Array:
    """(K, 2) frames and values of the keys, or of their `handle_left` or `handle_right`."""
    flat = np.empty(2 * len(curve.keyframe_points), np.float32)
    curve.keyframe_points.foreach_get(which, flat)
    return flat.reshape(-1, 2)


def playing_strips(animation: bpy.types.AnimData | None) -> list[bpy.types.NlaStrip]:
    return unmuted_strips(animation) if animation and animation.use_nla else []


def unmuted_strips(animation: bpy.types.AnimData) -> list[bpy.types.NlaStrip]:
    """From the bottom up, whether or not the NLA is on."""
    tracks = [track for track in animation.nla_tracks if track.is_solo]
    tracks = tracks or [track for track in animation.nla_tracks if not track.mute]
    return [strip for track in tracks for strip in track.strips if not strip.mute]


def _action_plays(animation: bpy.types.AnimData) -> bool:
    return not (animation.use_nla and any(track.is_solo for track in animation.nla_tracks))


def with_children(strips: Any) -> Iterator[bpy.types.NlaStrip]:
    for strip in strips:
        yield strip
        yield from with_children(strip.strips)


def playing_curves(animation: bpy.types.AnimData | None) -> list[bpy.types.FCurve]:
    """Every curve that has a say in the pose: the action's and the NLA's."""
    if animation is None:
        return []
    players = [*[animation] * _action_plays(animation), *with_children(playing_strips(animation))]
    curves = [curve for player in players for curve in curves_of(player)]
    return [curve for curve in curves if not (curve.mute or curve.is_empty or (curve.group and curve.group.mute))]


def plays_action_alone(animation: bpy.types.AnimData | None) -> bool:
    """Whether each animated channel has just the value of its curve in the active action."""
    if animation is None or animation.action is None or not _action_plays(animation):
        return False
    blended = animation.use_nla and len(animation.nla_tracks) and animation.action_influence < 1
    return not (playing_strips(animation) or blended or animation.action_blend_type != "REPLACE")


def joined(spans: list[Span | None]) -> Span | None:
    known = [span for span in spans if span is not None]
    return (min(span[0] for span in known), max(span[1] for span in known)) if known else None


def keyed_span(scene: bpy.types.Scene, animation: bpy.types.AnimData | None) -> Span | None:
    """The scene's frames that the action's keys (or its manual range) and the NLA's strips cover."""
    if animation is None:
        return None
    spans: list[Span | None] = [(strip.frame_start, strip.frame_end) for strip in playing_strips(animation)]
    curves = [curve for curve in curves_of(animation) if not curve.is_empty] if _action_plays(animation) else []
    if curves and animation.action.use_frame_range:
        spans.append((animation.action.frame_start, animation.action.frame_end))
    else:
        spans += [tuple(curve.range()) for curve in curves]
    span = joined(spans)
    return span and (span[0] * time_stretch(scene), span[1] * time_stretch(scene))


def never_ends(animation: bpy.types.AnimData | None) -> bool:
    """Whether a modifier or a driver on the frame carries the motion on past its keys."""
    if animation is None:
        return False
    modifiers = (modifier for curve in playing_curves(animation) for modifier in curve.modifiers if not modifier.mute)
    drivers = (curve.driver for curve in animation.drivers if not curve.mute)
    return any(modifier.type not in ("STEPPED", "LIMITS") for modifier in modifiers) or any(map(_reads_time, drivers))


def _reads_time(driver: bpy.types.Driver) -> bool:
    paths = [target.data_path for variable in driver.variables for target in variable.targets]
    names_the_frame = driver.type == "SCRIPTED" and "frame" in driver.expression
    return names_the_frame or any(path.startswith("frame_") for path in paths)


def extrapolates(animation: bpy.types.AnimData | None) -> bool:
    """Whether a curve goes on in a straight line past its last key."""
    curves = playing_curves(animation)
    return any(curve.extrapolation == "LINEAR" and not _has_cycles(curve) and not _is_level(curve) for curve in curves)


def _has_cycles(curve: bpy.types.FCurve) -> bool:
    return any(modifier.type == "CYCLES" and not modifier.mute for modifier in curve.modifiers)


def _is_level(curve: bpy.types.FCurve) -> bool:
    start, end = curve.range()
    return all(curve.evaluate(key + beyond) == curve.evaluate(key) for key, beyond in ((start, -100), (end, 100)))


def repeats(animation: bpy.types.AnimData | None) -> bool:
    """Whether most of the active action's curves that move have a Cycles modifier."""
    curves = [curve for curve in curves_of(animation) if len(curve.keyframe_points) > 1]
    if not (animation and _action_plays(animation) and any(map(_has_cycles, curves))):
        return False
    moving = [curve for curve in curves if np.ptp(key_points(curve)[:, 1]) > 0]
    return 2 * sum(map(_has_cycles, moving)) > len(moving)


def constraint_targets(constraint: bpy.types.Constraint) -> list[tuple[bpy.types.Object, str]]:
    """Every object that a constraint reads, with the name of the bone in it or ""."""
    pairs = [(target.target, target.subtarget) for target in getattr(constraint, "targets", ())]
    for thing, bone in _TARGET_PROPERTIES:
        pairs.append((getattr(constraint, thing, None), getattr(constraint, bone, "")))
    return [(thing, bone) for thing, bone in pairs if thing is not None]


def reachable(start: Iterable[Any], neighbours: Callable[[Any], Iterable[Any]]) -> list[Any]:
    """Breadth-first search: `start` and all that it leads to, the nearest first. None is no neighbour."""
    found = list(start)
    seen = {None, *found}
    for node in found:  # it grows
        fresh = [each for each in dict.fromkeys(neighbours(node)) if each not in seen]
        seen.update(fresh)
        found += fresh
    return found


def movers(rig: bpy.types.Object, animated: bool = True) -> list[bpy.types.ID]:
    """The other data-blocks that can move the rig (parents, and constraint and driver targets), if `animated`."""
    return [block for block in reachable([rig], _inputs)[1:] if not animated or getattr(block, "animation_data", None)]


def _inputs(block: bpy.types.ID) -> Iterator[bpy.types.ID | None]:
    if isinstance(block, bpy.types.Object):
        constraints = [
            each for owner in (block, *getattr(block.pose, "bones", ())) for each in owner.constraints if not each.mute
        ]
        yield from (thing for constraint in constraints for thing, _ in constraint_targets(constraint))
        yield from (block.parent, block.data if block.type == "CURVE" else None)
    for curve in drivers_of(block):
        yield from (target.id for variable in curve.driver.variables for target in variable.targets)


def ends_as_it_starts(scene: bpy.types.Scene, animation: bpy.types.AnimData | None, span: Span) -> bool:
    """Whether the action's rotations are the same at both ends of `span`, as a cycle's are."""
    turning = [curve for curve in curves_of(animation) if "rotation" in curve.data_path]
    start, end = (frame / time_stretch(scene) for frame in span)
    gaps = [abs(curve.evaluate(start) - curve.evaluate(end)) for curve in turning]
    return bool(gaps) and math.fsum(gaps) / len(gaps) < _SAME_ROTATION


def check_not_tweaked(thing: bpy.types.Object) -> None:
    """In tweak mode Blender lets no other action be assigned."""
    if thing.animation_data and thing.animation_data.use_tweak_mode:
        raise SurefootError(f"An NLA strip of '{thing.name}' is being tweaked: press Tab in the NLA editor first.")
