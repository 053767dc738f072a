"""Where the firmware and the board folders are, in a checkout or an installed wheel."""

from pathlib import Path

import gridfreq

PACKAGE_DIR = Path(gridfreq.__file__).parent

_wheel_data = Path(__file__).parent / "data"
_root = _wheel_data if _wheel_data.is_dir() else PACKAGE_DIR.parent.parent
MAIN_PY = _root / "firmware" / "main.py"
BOARDS_DIR = _root / "boards"
