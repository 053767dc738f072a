"""Host tools for the gridfreq meter."""
