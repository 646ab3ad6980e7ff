"""The errors that reach the animator."""


class SurefootError(Exception):
    """A refusal. Its text is one sentence that names the cause and the remedy."""
