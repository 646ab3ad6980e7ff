"""Reads from a material's nodes whether it is clear, water, a volume, a cut-out or a light."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import bpy
import numpy as np

from .....solvers.job import Array
from ....animation.curves import playing_curves

_WATER_IOR = (1.32, 1.36)  # ice has 1.31, and glass 1.45 or more
_FAINT = 0.305  # the opacity up to which a surface is no obstacle
_MIXERS = {"MIX_SHADER", "ADD_SHADER", "REROUTE"}
_REFRACTING = {"BSDF_GLASS", "BSDF_REFRACTION"}
_GLAZING = {*_REFRACTING, "BSDF_GLOSSY", "BSDF_ANISOTROPIC"}  # mixed with Transparent, these make a window

_Groups = tuple[bpy.types.Node, ...]  # the group nodes that a node lies inside


@dataclass(frozen=True)
class MaterialTraits:
    """What a material says about solidity. The defaults are for no material."""

    is_volume: bool = False  # it has no surface to see
    is_clear: bool = False
    is_water: bool = False  # clear, and it refracts as water does
    is_filled: bool = False  # clear, with a volume inside
    is_cut_out: bool = False  # a texture decides where there is any surface
    is_light: bool = False  # it only glows
    opacity: float = 1.0  # at most
    faint: tuple[bool, ...] = ()  # on each frame, or once for all of them; empty if it is never nearly invisible

    @property
    def fades(self) -> bool:
        """Whether it is nearly invisible on any frame."""
        return bool(self.faint)

    @property
    def is_see_through(self) -> bool:
        return self.is_clear or self.fades


def read_traits(material: bpy.types.Material | None, times: Sequence[float] = ()) -> MaterialTraits:
    """`times` are the frames of the range, as keys count them."""
    if material is None:
        return MaterialTraits()
    has_nodes = material.node_tree is not None and (bpy.app.version >= (5, 0) or material.use_nodes)
    outputs = (material.node_tree.get_output_node(target) for target in ("ALL", "CYCLES", "EEVEE") if has_nodes)
    if (output := next(filter(None, outputs), None)) is None:
        return MaterialTraits(is_clear=material.diffuse_color[3] < 1)
    surface, volume = (list(_feeding(socket, ())) for socket in output.inputs[:2])
    shaders = [node for node in surface if node.type not in _MIXERS]
    seen = [node for node in shaders if _opacity_of(node, (), times).any()]
    principled = [node for node in seen if node.type == "BSDF_PRINCIPLED"]
    refracting = [node for node in seen if node.type in _REFRACTING]
    refracting += [node for node in principled if _value(node, "Transmission Weight") > 0.3]
    has_holes = len(seen) < len(shaders)
    is_masked = any(node.type == "MIX_SHADER" and node.inputs[0].is_linked for node in surface)
    is_clear = bool(refracting) or has_holes or any(_opacity_of(node, (), times).max() < 0.95 for node in principled)
    opacity = _opacity(output.inputs[0], (), times)
    faint = opacity < _FAINT
    is_window = any(node.type in _GLAZING for node in seen)
    bends = [_value(node, "IOR") for node in (*refracting, *principled)]
    return MaterialTraits(
        is_volume=bool(volume) and not seen,
        is_clear=is_clear,
        is_water=is_clear and any(_WATER_IOR[0] <= each <= _WATER_IOR[1] for each in bends),
        is_filled=is_clear and bool(volume) and not faint.all(),
        is_cut_out=(has_holes and is_masked) or any(_socket(node, "Alpha").is_linked for node in principled),
        is_light=bool(seen) and all(node.type == "EMISSION" for node in seen) and not _is_unlit(seen),
        opacity=float(opacity.max()),
        faint=() if is_window or not faint.any() else (True,) if faint.all() else tuple(faint.tolist()),
    )


def _feeding(socket: bpy.types.NodeSocket, groups: _Groups) -> Iterator[bpy.types.Node]:
    """The shaders and mixers that lead to an input."""
    for node, inside in _sources(socket, groups):
        yield node
        for each in (each for each in node.inputs if each.type == "SHADER"):
            yield from _feeding(each, inside)


def _sources(socket: bpy.types.NodeSocket, groups: _Groups) -> Iterator[tuple[bpy.types.Node, _Groups]]:
    """The node that is linked to an input, through any groups' borders."""
    for link in (link for link in socket.links if link.is_valid and not link.is_muted):
        node, wanted = link.from_node, link.from_socket.identifier
        if node.type == "GROUP" and node.node_tree:
            ends = [each for each in node.node_tree.nodes if each.type == "GROUP_OUTPUT" and each.is_active_output]
            onward = [(each, (*groups, node)) for end in ends for each in end.inputs if each.identifier == wanted]
        elif node.type == "GROUP_INPUT":
            inputs = (each for outer in groups[-1:] for each in outer.inputs)
            onward = [(each, groups[:-1]) for each in inputs if each.identifier == wanted]
        else:
            yield node, groups
            continue
        for each, inside in onward:
            yield from _sources(each, inside)


def _opacity(socket: bpy.types.NodeSocket, groups: _Groups, times: Sequence[float]) -> Array:
    """(F,) or (1,) how much of what is behind the shader on an input hides, at most."""
    return next((_opacity_of(node, inside, times) for node, inside in _sources(socket, groups)), np.ones(1))


def _opacity_of(node: bpy.types.Node, groups: _Groups, times: Sequence[float]) -> Array:
    if node.type == "BSDF_PRINCIPLED":
        return np.asarray(np.nan_to_num(_values(_socket(node, "Alpha"), times), nan=1.0))
    parts = [_opacity(each, groups, times) for each in node.inputs if each.type == "SHADER"]
    if node.type == "MIX_SHADER":
        share = _values(node.inputs[0], times)
        return np.where(np.isnan(share), np.maximum(*parts), (1 - share) * parts[0] + share * parts[1])
    if node.type == "ADD_SHADER":
        return np.asarray(np.minimum(*parts))
    return parts[0] if parts else np.full(1, float(node.type != "BSDF_TRANSPARENT"))


def _values(socket: bpy.types.NodeSocket, times: Sequence[float]) -> Array:
    """(F,) of a factor that is keyed, or else (1,); NaN if other nodes compute it."""
    if socket.is_linked:
        return np.full(1, np.nan)
    path = socket.path_from_id("default_value")
    curve = next((each for each in playing_curves(socket.id_data.animation_data) if each.data_path == path), None)
    return np.clip([curve.evaluate(time) for time in times] if curve and times else [socket.default_value], 0, 1)


def _socket(node: bpy.types.Node, identifier: str) -> bpy.types.NodeSocket:
    return next(each for each in node.inputs if each.identifier == identifier)


def _value(node: bpy.types.Node, identifier: str) -> float:
    """NaN, which passes no comparison, if other nodes compute it."""
    socket = _socket(node, identifier)
    return float("nan") if socket.is_linked else float(socket.default_value)


def _is_unlit(emitters: list[bpy.types.Node]) -> bool:
    """A picture at a strength of 1 is how an unlit wall or a scan is drawn."""
    return all(_socket(node, "Color").is_linked and _value(node, "Strength") == 1 for node in emitters)
