"""The published methods, a file each, and the prefilter that their papers use."""
