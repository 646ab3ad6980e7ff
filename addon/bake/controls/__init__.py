"""Posing a rig's controls so that its bones follow the simulation through any constraints."""
