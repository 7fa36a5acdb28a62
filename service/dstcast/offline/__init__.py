"""Hindcasts and their scores: the work that the commands and `dstcast.api` share."""
