"""Surrogates of costly solvers: pddlvm against POD with a Gaussian process."""
