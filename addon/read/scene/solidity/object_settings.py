"""What an object's own settings, and the modifiers that use it, say about whether it is solid."""

import bpy

from ..changes import modifier_inputs, nodes_in, particle_objects


def is_stand_in(thing: bpy.types.Object) -> bool:
    """Wire and disabled in renders, as the manual recommends for a simple collider."""
    return thing.display_type == "WIRE" and bool(thing.hide_render)


def is_fluid_domain(thing: bpy.types.Object) -> bool:
    return any(modifier.type == "FLUID" and modifier.fluid_type == "DOMAIN" for modifier in thing.modifiers)


def is_render_aid(thing: bpy.types.Object) -> bool:
    """Whether it is there to catch shadows, to mask, or to light the scene unseen."""
    return bool(thing.is_shadow_catcher or thing.is_holdout or not thing.visible_camera)


def is_emitted(source: bpy.types.Object, owner: bpy.types.Object) -> bool:
    """Whether the owner throws off copies of `source`, as rain or sparks, and does not just scatter them."""
    return any(
        settings.type == "EMITTER" and settings.physics_type != "NO" and source in particle_objects(settings)
        for settings in (system.settings for system in owner.particle_systems)
    )


def cutters() -> set[bpy.types.Object]:
    """The objects that are only tools of a Boolean or Mesh to Volume. A pillar that cuts its own hole is seen."""
    tools = {
        block
        for thing in bpy.data.objects
        for modifier in thing.modifiers
        if (modifier.show_viewport or modifier.show_render) and _consumes(modifier)
        for block in _operands(modifier)
        if isinstance(block, bpy.types.Object) and block != thing
    }
    if not tools:
        return set()
    unrendered = {thing for each in bpy.data.collections if each.hide_render for thing in each.all_objects}
    unseen = {tool for tool in tools if tool.hide_render or tool in unrendered or not tool.visible_camera}
    return unseen | {tool for tool in tools if tool.display_type in ("WIRE", "BOUNDS")}


def _consumes(modifier: bpy.types.Modifier) -> bool:
    if modifier.type == "NODES":
        return any(node.bl_idname == "GeometryNodeMeshBoolean" for node in nodes_in(modifier.node_group))
    return modifier.type == "MESH_TO_VOLUME" or (modifier.type == "BOOLEAN" and modifier.operation != "UNION")


def _operands(modifier: bpy.types.Modifier) -> list[bpy.types.ID]:
    if modifier.type != "BOOLEAN":
        return modifier_inputs(modifier)
    if modifier.operand_type == "OBJECT":
        return [modifier.object]
    return list(modifier.collection.all_objects) if modifier.collection else []
