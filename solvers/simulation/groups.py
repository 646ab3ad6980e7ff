"""Collision filter bits. Rays belong to bit 1, so whatever they may hit has that bit in its mask."""

FIGURES = 4
SCENERY = 1
GROUND = 8  # scenery that a character may stand on; a loose crate or ball is not
