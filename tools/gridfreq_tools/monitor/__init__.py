"""Follows a running board: its stream as rows, the log, the live views, and captures."""
