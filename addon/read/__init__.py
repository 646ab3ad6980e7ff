"""From Blender's scene to the plain data of a Job."""
