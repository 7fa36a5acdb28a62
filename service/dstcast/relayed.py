"""What other providers have issued. It is relayed with their name, and never stands in for ours."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any

SWPC = "NOAA SWPC"
DONKI = "NASA DONKI"


class Notice(StrEnum):
    WATCH = "watch"
    """A G level for each of the next days."""
    WARNING = "warning"
    """A K index is expected within hours."""
    ALERT = "alert"
    """A K index has been reached."""
    IMPULSE_WARNING = "impulse_warning"
    IMPULSE = "impulse"
    CANCELLATION = "cancellation"
    UNREAD = "unread"
    """A message that could not be understood, and is shown as text."""
    CME = "cme"
    STORM_CHANCES = "storm_chances"


@dataclass(frozen=True)
class Bulletin:
    """A row of the `bulletin` table. Times are Unix seconds."""

    provider: str
    reference: str
    """Names it for good. A provider's revision of it is a further row."""
    kind: str
    issued_at: int | None
    """None if it does not say, until it is stored with the time it was first seen."""
    starts_at: int | None = None
    ends_at: int | None = None
    g_level: int | None = None
    text: str = ""
    facts: Mapping[str, Any] = field(default_factory=dict)


class Product(StrEnum):
    GEOSPACE = "swpc_geospace"
    """A physical model, driven by the wind at L1: a value for each minute, up to an hour ahead."""
    DAILY = "swpc_daily"
    """The forecasters' Kp for three days, as issued each evening."""
    CURRENT = "swpc_current"
    """The same forecast as it stands, with no time of issue."""


@dataclass(frozen=True)
class Path:
    """One issue of a provider's forecast of `dst_nt` or of `kp`."""

    product: Product
    quantity: str
    issued_s: int | None
    values: Mapping[int, float]
    """By the start of the minute, or of the three hours, that is forecast."""


@dataclass(frozen=True)
class Relayed:
    """What one feed gave in one poll."""

    bulletins: Sequence[Bulletin] = ()
    paths: Sequence[Path] = ()
    newest_s: int | None = None
    """For a product that is renewed regularly, the time by which its freshness is judged."""

    def __len__(self) -> int:
        return len(self.bulletins) + sum(len(path.values) for path in self.paths)
