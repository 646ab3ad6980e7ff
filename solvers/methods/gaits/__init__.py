"""What the methods that keep going by themselves share: a cycle, its pose graph, and the course to hold."""
