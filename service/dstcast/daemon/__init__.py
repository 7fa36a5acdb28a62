"""The running service: what it is assembled from, and what keeps it going."""
