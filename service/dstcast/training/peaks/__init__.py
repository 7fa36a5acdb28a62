"""Fits the networks of `ground.peaks`."""
