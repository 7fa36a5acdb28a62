"""JSON and CSV under /api/v1."""
