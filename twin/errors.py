class InputError(ValueError):
    """A value or file that cannot be used. The message names it and the cause, and is fit to show to an operator."""
