"""Outside formats, one module for each: bytes in, observations out."""
