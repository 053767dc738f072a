"""Starts the meter when the board boots."""
