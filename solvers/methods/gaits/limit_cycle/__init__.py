"""Limit cycle control (Laszlo and others): a pose control graph, corrected once a step through trial rollouts."""
