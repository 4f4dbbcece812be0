"""Surrogates of linear hosts, which keep their reduced equations."""
