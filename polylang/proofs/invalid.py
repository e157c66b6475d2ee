"""The checker's one way to refuse."""


class Invalid(Exception):
    """The certificate proves nothing. The message says why."""
