"""The controllers that the animator chooses from. `registry` lists them."""
