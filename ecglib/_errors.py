"""What ecglib raises and warns with."""


class InputError(ValueError):
    """Input that can't be used. The message gives the cause and the remedy."""


class InputWarning(UserWarning):
    """Input that can be used, but whose results deserve a second look."""
