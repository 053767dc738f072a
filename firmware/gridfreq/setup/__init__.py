"""Checks settings and works out first states. A board lets go of it before it measures."""
