"""Modal-space control, after Jain and Liu (2011)."""
