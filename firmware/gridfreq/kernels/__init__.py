"""Every per-sample computation, in the subset of Python that also compiles to native code."""
