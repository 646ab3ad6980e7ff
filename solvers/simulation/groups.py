"""Collision filter bits. Two bodies meet if either one's mask has a bit of the other's group."""

RAYS = 1  # pybullet's group for them: whatever they may hit has this bit in its mask
CHARACTERS = 4
GROUND = 8  # scenery that a character may stand on; a loose crate or ball is not
PROPS = 16
SCENERY = 32  # fixed or animated: nothing pushes it, so it is never paired with its like

MEETS_ALL = RAYS | CHARACTERS | PROPS | SCENERY
MEETS_WHAT_IS_FREE = RAYS | CHARACTERS | PROPS
