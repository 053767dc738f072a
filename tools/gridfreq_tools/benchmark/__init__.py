"""Measures speed and memory on emulated chips and on this machine: `make benchmark`."""
