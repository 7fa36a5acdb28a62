"""Fits the forecast of Kp."""
