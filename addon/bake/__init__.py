"""From a simulated Performance to keys on the rig, and back to the source."""
