"""Fits the networks that recognise blinded plasma and infer what it hides."""
