"""Maths that knows nothing of bodies. Only `rotations` may be used without scipy."""
