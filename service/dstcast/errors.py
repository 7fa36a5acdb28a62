"""Errors whose message is one plain line for the user."""


class DstcastError(Exception):
    """The work failed: exit status 1."""


class UsageError(DstcastError):
    """A flag or the configuration is wrong: exit status 2."""


class FormatError(DstcastError):
    """A file or a feed's body cannot be read."""
