"""The default alert rules over 2021-24."""
