"""Sok, Kim and Lee's motion rectification. `bases`, `objective` and `search` work with any judge."""
