"""SIMBICON: a pose state machine that balances by where it puts its feet."""
