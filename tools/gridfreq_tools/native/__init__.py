"""Compiles kernels to native code, for the boards and for this machine."""
