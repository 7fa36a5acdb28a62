"""Fits the stations' networks, empirical GIC sites and the ratio of peak to RMS current."""
