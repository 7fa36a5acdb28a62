"""How long to wait before trying again.

Waits are stored in the database and outlive the process, so only tenacity's arithmetic is used,
not its loop.
"""

import tenacity

_JITTER = 0.25
"""The share of a wait that is random, so that many clients do not all return at once."""


def wait_s(failures: int, first_s: float, longest_s: float) -> float:
    """Up to `first_s` after the first failure, doubling with each further one to `longest_s`."""
    attempt = tenacity.RetryCallState(tenacity.Retrying(), None, (), {})
    attempt.attempt_number = failures
    certain = tenacity.wait_exponential(first_s * (1 - _JITTER), longest_s * (1 - _JITTER))
    random = tenacity.wait_random_exponential(first_s * _JITTER, longest_s * _JITTER)
    return (certain + random)(attempt)
