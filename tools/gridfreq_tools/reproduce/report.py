"""Every experiment by name, and all of them together as a page with its figures."""

import inspect
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

from gridfreq_tools.errors import InputError, writing
from gridfreq_tools.reproduce.figures import FIGURES
from gridfreq_tools.reproduce.tables import TABLES

DEFAULT_FOLDER = Path("build/reproduce")
_HEADING = "# The papers' experiments, rerun\n\nPrinted values are in brackets."


def name_of(experiment: Callable[..., Any]) -> str:
    return experiment.__name__.replace("_", "-")


def write_all(folder: Path) -> None:
    """Print the tables, and write them and the figures to the folder."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder {folder}: {error.strerror}") from error
    sections = [_HEADING]
    print(_HEADING, end="\n\n")
    for measure in TABLES:
        sections.append(measure().markdown())
        print(sections[-1], end="\n\n", flush=True)
    for draw in FIGURES:
        path = folder / f"{draw.__name__}.png"
        draw(path)
        sections.append(f"![{draw.__name__}]({path.name})\n\n{inspect.getdoc(draw)}")
        print(f"drew {path}", file=sys.stderr)
    with writing(folder / "README.md"):
        (folder / "README.md").write_text("\n\n".join(sections) + "\n", encoding="utf-8")
    print(f"wrote {folder / 'README.md'}", file=sys.stderr)
