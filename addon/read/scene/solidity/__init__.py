"""Decides from evidence what is solid. Names are never read, and `object.surefoot_collision` has the last word."""
