"""Sample scenes, built by script."""
