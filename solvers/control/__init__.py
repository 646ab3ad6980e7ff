"""The whole-body QP, the rollout loop, and one module or package for each method."""

from . import moved

moved.install()
