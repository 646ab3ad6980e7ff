"""Sok, Kim and Lee's controllers, learned from rectified motion by nearest-neighbour regression."""
