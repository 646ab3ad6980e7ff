"""Trajectory optimisation, optimal feedback and least squares, which several methods share."""
