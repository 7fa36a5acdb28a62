"""What the columns of a table mean, whichever format they came in."""
