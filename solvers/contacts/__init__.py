"""What touches what, when and how: the schedule, its detection in a clip, and friction."""
