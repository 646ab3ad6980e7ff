"""What is drawn in the viewport and along the Timeline."""
