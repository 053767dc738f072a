"""The error that the command line shows as a plain message."""


class InputError(ValueError):
    """Something the user can mend: a file, an option, a port. Exit status 2."""
