"""The running add-on: simulations under way, the solver's process, and what the animator has selected."""
