"""The formats of clips and sets: into Blender, and out again with nothing changed but the motion."""
