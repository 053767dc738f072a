"""Installs the meter on a board."""
