"""Regenerates docs/papers.md: one module for each paper, and the prose in `template.md`."""
