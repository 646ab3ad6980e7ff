"""Blender's animation data, as both reading and baking need it: curves, poses and their evaluation."""
