"""Drives the models: the live cycles, their checkpoints, replay and hindcast."""
