"""Following a clip on the floor: servos, whose targets and feedback are optimised over the whole stretch."""
