"""Why a receiver did not take a message. No text here repeats a URL: those hold secrets."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Failure:
    detail: str
    gone: bool = False
    """The receiver asks never to be called again."""
    retry_after_s: int = 0
    answered: bool = True
    """False if the receiver kept us waiting, and may do so again."""


def http_words(status: int) -> str:
    return f"HTTP {status}" + (", a redirect, which is not followed" if status // 100 == 3 else "")
