"""Tests and calibrates a board against a signal generator."""
