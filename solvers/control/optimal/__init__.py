"""Trajectory optimisation and optimal feedback, for the methods that plan on a small model."""
