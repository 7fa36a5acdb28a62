"""The figures of docs/kp.md."""
