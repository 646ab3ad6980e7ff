"""The only place that imports pybullet."""
