"""Regenerates docs/transformer.md: the Dst Transformer beside its baselines and ablations."""
