"""Scores and plots. An error is always the forecast minus the observation."""
