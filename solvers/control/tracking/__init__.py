"""The parts of a controller that follows a plan."""
