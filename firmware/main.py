"""gridfreq: starts the meter when the board boots."""

from gridfreq.app import run

run()
