"""Explains a name that the package cannot give. Apart, its words cost a board no RAM."""


def explained(name: str, error: ImportError) -> Exception:
    if name == "Board":  # `from gridfreq import Board` would hide an AttributeError's words.
        return ImportError(
            "Board needs MicroPython on a board, or `gridfreq virtual` on a computer: %s" % error
        )
    return AttributeError("gridfreq has no %s: %s" % (name, error))
