"""The way through the scene: where it starts, how fast it goes, and where it must stop."""
