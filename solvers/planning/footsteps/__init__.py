"""Where the feet go, and how they get there."""
