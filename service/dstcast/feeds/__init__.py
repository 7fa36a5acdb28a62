"""Outside formats, live and archived: bytes in, observations out."""
