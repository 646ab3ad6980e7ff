"""What a material's nodes say about the stuff that it stands for."""

from collections.abc import Iterator
from dataclasses import dataclass

import bpy

_WATER_IOR = (1.32, 1.36)  # ice has 1.31, and glass 1.45 or more
_MIXERS = {"MIX_SHADER", "ADD_SHADER", "REROUTE"}
_REFRACTING = {"BSDF_GLASS", "BSDF_REFRACTION"}


@dataclass(frozen=True)
class Look:
    """With no material, nothing is known."""

    is_volume: bool = False  # it has no surface to see
    is_clear: bool = False
    is_water: bool = False  # clear, and it refracts as water does
    is_cut_out: bool = False  # a texture decides where there is any surface
    is_light: bool = False  # it only glows


def look_of(material: bpy.types.Material | None) -> Look:
    if material is None:
        return Look()
    has_nodes = material.node_tree is not None and (bpy.app.version >= (5, 0) or material.use_nodes)
    outputs = (material.node_tree.get_output_node(target) for target in ("ALL", "CYCLES", "EEVEE") if has_nodes)
    if (output := next(filter(None, outputs), None)) is None:
        return Look(is_clear=material.diffuse_color[3] < 1)
    surface, volume = (list(_feeding(socket, ())) for socket in output.inputs[:2])
    shaders = [node for node in surface if node.type not in _MIXERS]
    seen = [node for node in shaders if not _is_invisible(node)]
    principled = [node for node in seen if node.type == "BSDF_PRINCIPLED"]
    refracting = [node for node in seen if node.type in _REFRACTING]
    refracting += [node for node in principled if _value(node, "Transmission Weight") > 0.3]
    has_holes = len(seen) < len(shaders)
    is_masked = any(node.type == "MIX_SHADER" and node.inputs[0].is_linked for node in surface)
    is_clear = bool(refracting) or has_holes or any(_value(node, "Alpha") < 0.95 for node in principled)
    bends = [_value(node, "IOR") for node in (*refracting, *principled)]
    return Look(
        is_volume=bool(volume) and not seen,
        is_clear=is_clear,
        is_water=is_clear and any(_WATER_IOR[0] <= each <= _WATER_IOR[1] for each in bends),
        is_cut_out=(has_holes and is_masked) or any(_socket(node, "Alpha").is_linked for node in principled),
        is_light=bool(seen) and all(node.type == "EMISSION" for node in seen) and not _is_unlit(seen),
    )


def _feeding(socket: bpy.types.NodeSocket, groups: tuple[bpy.types.Node, ...]) -> Iterator[bpy.types.Node]:
    """The shaders and mixers that lead to an input. `groups` are the group nodes that it lies inside."""
    for link in (link for link in socket.links if link.is_valid and not link.is_muted):
        node, wanted = link.from_node, link.from_socket.identifier
        if node.type == "GROUP" and node.node_tree:
            ends = [each for each in node.node_tree.nodes if each.type == "GROUP_OUTPUT" and each.is_active_output]
            onward = [(each, (*groups, node)) for end in ends for each in end.inputs if each.identifier == wanted]
        elif node.type == "GROUP_INPUT":
            onward = [
                (each, groups[:-1]) for outer in groups[-1:] for each in outer.inputs if each.identifier == wanted
            ]
        else:
            yield node
            onward = [(each, groups) for each in node.inputs if each.type == "SHADER"]
        for each, inside in onward:
            yield from _feeding(each, inside)


def _socket(node: bpy.types.Node, identifier: str) -> bpy.types.NodeSocket:
    return next(each for each in node.inputs if each.identifier == identifier)


def _value(node: bpy.types.Node, identifier: str) -> float:
    """NaN, which passes no comparison, if other nodes compute it."""
    socket = _socket(node, identifier)
    return float("nan") if socket.is_linked else float(socket.default_value)


def _is_invisible(node: bpy.types.Node) -> bool:
    return node.type == "BSDF_TRANSPARENT" or (node.type == "BSDF_PRINCIPLED" and _value(node, "Alpha") == 0)


def _is_unlit(emitters: list[bpy.types.Node]) -> bool:
    """A picture at a strength of 1 is how an unlit wall or a scan is drawn."""
    return all(_socket(node, "Color").is_linked and _value(node, "Strength") == 1 for node in emitters)
