"""Skeleton detection, the character, its kinematics and dynamics."""
