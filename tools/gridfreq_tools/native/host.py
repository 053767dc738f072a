"""Native kernels under CPython."""


def enable() -> None:
    """Let the firmware's engine load native kernels in this process."""
