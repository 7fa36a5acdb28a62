"""How often SWPC's forecast of a G level for a day has come true."""

from dataclasses import dataclass
from functools import cache

from dstcast.arrays import Ints
from dstcast.models.fitted import load_fitted
from dstcast.times import DAY_S

FILENAME = "watch_record.npz"
DAYS_AHEAD = 3
_FEWEST = 5
_LEADS = ("the next day", "two days ahead", "three days ahead")


@dataclass(frozen=True)
class Outcomes:
    forecasts: int
    came_true: int
    words: str


@dataclass(frozen=True)
class TrackRecord:
    forecasts: Ints
    """(days ahead, G levels): the days for which that level or more was forecast."""
    came_true: Ints
    years: str

    def outcomes(self, level: int, issued_s: int, day_s: int) -> Outcomes:
        """A watch for the day of its issue counts as one for the next day."""
        ahead = min(max(day_s // DAY_S - issued_s // DAY_S, 1), DAYS_AHEAD) - 1
        count, true = (int(table[ahead, level - 1]) for table in (self.forecasts, self.came_true))
        what = f"G{level} or more for {_LEADS[ahead]}"
        words = f"In {self.years} SWPC's daily forecast "
        if not count:
            return Outcomes(0, 0, f"{words}never said {what}, so there is no record to go by.")
        words += f"said {what} {'once' if count == 1 else f'{count} times'}; it came true on {true}"
        verdict = ": too few to judge by." if count < _FEWEST else f" ({true / count:.0%})."
        return Outcomes(count, true, words + verdict)


@cache
def shipped_record() -> TrackRecord:
    fitted = load_fitted(FILENAME)
    years = f"{fitted.record['data_start'][:4]}–{fitted.record['data_end'][:4]}"
    return TrackRecord(fitted.arrays["forecasts"], fitted.arrays["came_true"], years)
