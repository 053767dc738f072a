"""Reruns the papers' synthetic experiments with the shipped kernels."""
