"""The frequency and ROCOF tests of PMU classes P and M, and this project's tighter targets."""
