"""The one exception that users are meant to see."""


class InputError(ValueError):
    """Bad input. The message says what is wrong, and how to put it right."""
