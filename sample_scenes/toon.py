"""A cartoon with a big head and limbs of one bone each, 1.1 m tall, and its walk on the spot."""

import bpy
import numpy as np

from .blocks import Block, BlockBone, add_character, key_cycle, with_right_side

PERIOD = 24  # [frames]
_SKIN, _SHIRT, _TROUSERS, _DARK = (0.85, 0.55, 0.36), (0.6, 0.09, 0.07), (0.1, 0.2, 0.45), (0.03, 0.03, 0.04)
_HEAD = (
    Block((-0.22, -0.24, 0.62), (0.22, 0.24, 1.04), _SKIN),
    Block((-0.24, -0.26, 0.96), (0.24, 0.26, 1.1), _DARK),
    Block((0.22, -0.04, 0.74), (0.28, 0.04, 0.81), _SKIN),
    *(Block((0.21, y - 0.03, 0.82), (0.23, y + 0.03, 0.91), _DARK) for y in (-0.11, 0.11)),
)
_ARM = Block((-0.04, 0.17, 0.38), (0.04, 0.25, 0.6), _SHIRT), Block((-0.05, 0.17, 0.3), (0.05, 0.26, 0.38), _SKIN)
_LEG = Block((-0.06, 0.02, 0.06), (0.06, 0.14, 0.33), _TROUSERS), Block((-0.07, 0.015, 0), (0.12, 0.145, 0.06), _DARK)
BONES = with_right_side(
    {
        "root": BlockBone(None, (0, 0, 0), (0, 0, 0.1)),
        "hips": BlockBone("root", (0, 0, 0.3), (0, 0, 0.4), (Block((-0.1, -0.15, 0.28), (0.1, 0.15, 0.4), _TROUSERS),)),
        "chest": BlockBone(
            "hips", (0, 0, 0.4), (0, 0, 0.62), (Block((-0.11, -0.16, 0.38), (0.11, 0.16, 0.63), _SHIRT),)
        ),
        "head": BlockBone("chest", (0, 0, 0.62), (0, 0, 1.0), _HEAD),
        "arm.L": BlockBone("chest", (0, 0.21, 0.57), (0, 0.21, 0.3), _ARM),
        "leg.L": BlockBone("hips", (0, 0.08, 0.3), (0, 0.08, 0), _LEG),
    }
)


def add_toon(name: str = "Toon") -> bpy.types.Object:
    """The rig, active in the current scene. Its legs only swing, so neither foot lifts, and its head squashes."""
    rig = add_character(name, BONES)
    swings = np.cos(np.arange(8) * np.pi / 4).tolist()
    for bone, angle in {"leg.L": -0.5, "leg.R": 0.5, "arm.L": 0.6, "arm.R": -0.6}.items():
        key_cycle(rig, bone, "rotation_euler", PERIOD, [(angle * swing, 0, 0) for swing in swings])
    key_cycle(rig, "hips", "location", PERIOD, [(0, 0, 0), (0, 0.02, 0)] * 2)
    key_cycle(rig, "chest", "rotation_euler", PERIOD, [(0.05, -0.12, 0), (0.05, 0.12, 0)])
    key_cycle(rig, "head", "scale", PERIOD, [(1.04, 0.93, 1.04), (0.98, 1.04, 0.98)] * 2)
    rig.animation_data.action.name = "Toon walk"
    return rig
