"""Hosts that step in time, beside POD and a Gaussian process on whole trajectories."""
