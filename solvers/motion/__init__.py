"""Clips, contacts, cycles, inverse kinematics, warping and blending."""
