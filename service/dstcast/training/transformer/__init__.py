"""Trains both variants of `dst_transformer` with PyTorch."""
