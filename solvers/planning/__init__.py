"""The reference fitted to the scene: footsteps, momentum, then full poses."""
