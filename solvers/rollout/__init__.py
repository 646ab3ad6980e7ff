"""Steps the controllers against pybullet, records them, and goes back over what went wrong."""
