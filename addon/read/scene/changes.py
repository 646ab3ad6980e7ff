"""Which scenery may change with time, or would but for a dead driver, told without stepping. A doubt is a change."""

import functools
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import bpy

from ....solvers.messages import Message, message
from ...animation.curves import drivers_of, movers, playing_curves, reachable

_SIMULATION_ZONE = "GeometryNodeSimulationOutput"
_TIME_NODES = {"GeometryNodeInputSceneTime", _SIMULATION_ZONE, "GeometryNodeBake"}
_SIMULATED = {"CLOTH", "SOFT_BODY"}
_TIME_MODIFIERS = {"BUILD", "DYNAMIC_PAINT", "EXPLODE", "FLUID", "MESH_CACHE", "MESH_SEQUENCE_CACHE", "WAVE"}
_TRANSFORM_PATHS = ("location", "rotation_", "scale", "delta_", "hide_", "rigid_body.", "color", '["')


def _is_animated(block: bpy.types.ID | None) -> bool:
    animation = getattr(block, "animation_data", None)
    return bool(animation and (animation.action or animation.nla_tracks or animation.drivers))


def animated_paths(thing: bpy.types.Object) -> set[str]:
    """The data paths that keys or drivers set."""
    return {curve.data_path for curve in (*playing_curves(thing.animation_data), *drivers_of(thing)) if not curve.mute}


def may_move(thing: bpy.types.Object | None) -> bool:
    """False only if the object's transform and visibility are sure to stay as they are."""
    while thing is not None:
        parent = thing.parent
        on_geometry = parent is not None and (parent.type == "CURVE" or thing.parent_type.startswith("VERTEX"))
        if _is_animated(thing) or thing.constraints or (on_geometry and (parent.modifiers or _has_keyed_data(parent))):
            return True
        thing = parent
    return False


def is_simulated(thing: bpy.types.Object) -> bool:
    """Whether Blender's own physics shapes the mesh."""
    return any(
        modifier.type in _SIMULATED
        or any(node.bl_idname == _SIMULATION_ZONE for node in nodes_in(getattr(modifier, "node_group", None)))
        for modifier in thing.modifiers
        if modifier.show_viewport
    )


def _has_keyed_data(thing: bpy.types.Object) -> bool:
    return _is_animated(thing.data) or _is_animated(getattr(thing.data, "shape_keys", None))


def nodes_in(tree: bpy.types.NodeTree | None) -> Iterator[bpy.types.Node]:
    """Those of its groups too."""
    for node in tree.nodes if tree else ():
        yield node
        yield from nodes_in(getattr(node, "node_tree", None))


def modifier_inputs(modifier: bpy.types.Modifier) -> list[bpy.types.ID]:
    """The data-blocks that a modifier reads, with each collection's objects in its place."""
    pointers = [each.identifier for each in modifier.bl_rna.properties if each.type == "POINTER"]
    values: list[Any] = [getattr(modifier, name) for name in pointers]
    if modifier.type == "NODES":
        values += _node_settings(modifier)
        for node in nodes_in(modifier.node_group):
            values += [getattr(node, name, None) for name in ("node_tree", "object", "collection")]
            values += [each.default_value for each in node.inputs if each.type in ("OBJECT", "COLLECTION")]
    blocks = [value for value in values if isinstance(value, bpy.types.ID)]
    return [each for block in blocks for each in getattr(block, "all_objects", (block,))]


def _node_settings(modifier: bpy.types.NodesModifier) -> list[Any]:
    """The values of the group's inputs. They are custom properties up to Blender 5.1, and declared ones after."""
    if (declared := getattr(modifier, "properties", None)) is None:
        return list(modifier.values())
    names = [each.identifier for each in declared.inputs.bl_rna.properties]
    return [getattr(getattr(declared.inputs, name), "value", None) for name in names]


def instanced_by(thing: bpy.types.Object) -> list[bpy.types.Object]:
    """The objects that it instances directly, other than through Geometry Nodes."""
    found = []
    if thing.instance_type == "COLLECTION" and thing.instance_collection:
        found += thing.instance_collection.all_objects
    elif thing.instance_type in ("VERTS", "FACES"):
        found += thing.children
    return found + [each for system in thing.particle_systems for each in particle_objects(system.settings)]


def particle_objects(settings: bpy.types.ParticleSettings) -> list[bpy.types.Object]:
    if settings.render_type == "COLLECTION" and settings.instance_collection:
        return list(settings.instance_collection.all_objects)
    return [settings.instance_object] if settings.render_type == "OBJECT" and settings.instance_object else []


def _remembered(question: Callable[[Any, bpy.types.Object], bool]) -> Callable[[Any, bpy.types.Object], bool]:
    """Asks once for each object. While it is being asked the answer is False, which ends a dependency cycle."""

    @functools.wraps(question)
    def ask(self: "ChangeDetector", thing: bpy.types.Object) -> bool:
        key = question.__name__, thing
        if key not in self.answers:
            self.answers[key] = False
            self.answers[key] = question(self, thing)
        return self.answers[key]

    return ask


class ChangeDetector:
    """Tells which objects may change, and caches that for one reading of the scene."""

    def __init__(self) -> None:
        self.answers: dict[tuple[str, bpy.types.Object], bool] = {}

    @_remembered
    def may_change(self, thing: bpy.types.Object) -> bool:
        """In any way."""
        return may_move(thing) or self.may_deform(thing) or self.may_change_inside(thing)

    @_remembered
    def may_change_inside(self, thing: bpy.types.Object) -> bool:
        """Whether something that it instances, at any depth, may change."""
        # The child of a vertex instancer moves with it, which is no change of its own.
        return any(
            (_is_animated(inner) or bool(inner.constraints) or self.may_deform(inner) or self.may_change_inside(inner))
            if inner.parent == thing
            else self.may_change(inner)
            for inner in instanced_by(thing)
        )

    @_remembered
    def may_deform(self, thing: bpy.types.Object) -> bool:
        """Whether its mesh, or where it puts its instances, may change in its own space."""
        if _has_keyed_data(thing) or any(not path.startswith(_TRANSFORM_PATHS) for path in animated_paths(thing)):
            return True
        if thing.parent and thing.parent_type in ("ARMATURE", "LATTICE") and self.may_change(thing.parent):
            return True
        if any(system.settings.type == "EMITTER" or system.use_hair_dynamics for system in thing.particle_systems):
            return True
        return any(self._varies(modifier, thing) for modifier in thing.modifiers if modifier.show_viewport)

    def _varies(self, modifier: bpy.types.Modifier, thing: bpy.types.Object) -> bool:
        inputs = modifier_inputs(modifier)
        others = [block for block in inputs if isinstance(block, bpy.types.Object) and block != thing]
        kinds = {node.bl_idname for node in nodes_in(getattr(modifier, "node_group", None))}
        uses_its_place = getattr(modifier, "texture_coords", "") == "GLOBAL" or "GeometryNodeSelfObject" in kinds
        return bool(
            modifier.type in _TIME_MODIFIERS | _SIMULATED
            or kinds & _TIME_NODES
            or any(_is_animated(block) for block in inputs)
            or any(self.may_change(other) for other in others)
            or ((others or uses_its_place) and may_move(thing))
        )


def dead_drivers(things: Iterable[bpy.types.Object]) -> list[Message]:
    """A warning if scripts are off, and a Python driver would have moved or shaped one of `things`."""
    if not bpy.app.autoexec_fail:
        return []
    seen: set[bpy.types.ID] = set()
    names = sorted(thing.name for thing in things if _is_affected(thing, seen))
    if len(names) > 1:
        return [message("drivers_dead_on_many", names[0], others=len(names) - 1)]
    return [message("drivers_dead", name) for name in names]


def _is_affected(thing: bpy.types.Object, sound: set[bpy.types.ID]) -> bool:
    """`sound` has the data-blocks that are known to depend on no dead driver, and is added to."""
    found = reachable([thing], lambda block: set(_inputs(block)) - sound)
    if any(_is_dead(curve) for block in found for curve in drivers_of(block)):
        return True
    sound.update(found)
    return False


def _inputs(block: bpy.types.ID) -> list[bpy.types.ID | None]:
    if not isinstance(block, bpy.types.Object):
        return [getattr(block, "shape_keys", None)]
    by_modifiers = [each for modifier in block.modifiers for each in modifier_inputs(modifier)]
    return [block.data, *movers(block, animated=False), *instanced_by(block), *by_modifiers]


def _is_dead(curve: bpy.types.FCurve) -> bool:
    driver = curve.driver
    return not curve.mute and driver.type == "SCRIPTED" and not driver.is_simple_expression and not driver.is_valid
