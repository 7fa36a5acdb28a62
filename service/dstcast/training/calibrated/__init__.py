"""Fits the `dstcast` model."""
