"""Whole-body control: a QP that turns weighted tasks into joint torques."""
