"""Decides from evidence what is solid. Names are never read, and `object.surefoot_collision` has the last word."""

from .ignored import Ignored, ignored_messages
from .sieve import Sieve

__all__ = ["Ignored", "Sieve", "ignored_messages"]
