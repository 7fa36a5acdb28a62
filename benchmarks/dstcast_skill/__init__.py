"""Trains `dstcast` to 2019, scores it on later years and writes docs/forecast.md."""
