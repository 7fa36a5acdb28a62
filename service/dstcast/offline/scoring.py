"""Scores a table of forecasts, whichever table it is, from a file, a data frame or the database."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from dstcast.arrays import Columns
from dstcast.errors import DstcastError, UsageError
from dstcast.file_text import naming, printable
from dstcast.files.archive import InMemory
from dstcast.files.own_csv import as_csv, header_of
from dstcast.files.reading import describe_span
from dstcast.verify.comparison import Comparison, compare
from dstcast.verify.geospace import geospace_scores, geospace_tables
from dstcast.verify.ground import ground_report, ground_tables
from dstcast.verify.ground_file import read_ground_hindcast
from dstcast.verify.hindcast_file import read_hindcast
from dstcast.verify.kp import kp_report, kp_tables
from dstcast.verify.kp_file import read_kp_hindcast
from dstcast.verify.peaks import peak_report, peak_tables, read_peak_hindcast
from dstcast.verify.report import report_on
from dstcast.verify.tables import remarks, tables

_ALSO_FROM_GEOSPACE = {"dst": "dst_nt", "kp": "kp"}


@dataclass(frozen=True)
class Choice:
    """Which forecasts to score, and where to draw them."""

    models: Sequence[str] | None = None
    horizon: int | None = None
    start_s: int | None = None
    end_s: int | None = None
    plots: Path | None = None


@dataclass(frozen=True)
class Scores:
    report: dict[str, Any]
    """As `--json` prints it."""
    tables: Iterable[tuple[str, Sequence[str], Iterable[Sequence[str | None]]]]
    plots: Sequence[Path] = ()
    remarks: Sequence[str] = ()


@dataclass(frozen=True)
class Scorer:
    mark: str
    """A column that only this table's files have."""
    read_file: Callable[..., Columns]
    read_database: str
    """`module:function`, taking a connection, `start_s` and `end_s`. Files need no SQL library."""
    score: Callable[[Columns, Choice, str], Scores]
    """The last argument names where the rows came from."""
    subject: str = "Dst"
    has_models: bool = True
    """False for a table that `--models` and `--horizon` say nothing about."""


def score_file(
    file: Path | InMemory,
    table: str | None,
    choice: Choice,
    day_first: bool | None,
    say: Callable[[str], None] | None = None,
) -> Scores:
    """The file's header shows which table it is, unless `table` says."""
    with as_csv(file) as path:
        header = header_of(path)
        scorer = SCORERS[table or next((n for n, s in SCORERS.items() if s.mark in header), "dst")]
        _check(choice, scorer)
        columns = scorer.read_file(path, day_first=day_first)
    scores = scorer.score(columns, choice, str(file))
    if say:
        issued_s = columns["issued_at"]
        span = describe_span(int(issued_s.min()), int(issued_s.max()), None)
        say(printable(f"{file}: {len(issued_s):,} forecasts of {scorer.subject}, issued {span}"))
    return scores


def score_database(config: Path | None, url: str | None, table: str, choice: Choice) -> Scores:
    from pkgutil import resolve_name

    from dstcast.config import load_settings
    from dstcast.store.database import Database
    from dstcast.store.relayed import read_geospace

    _check(choice, SCORERS[table])
    settings, scorer = load_settings(config, database=url), SCORERS[table]
    with closing(Database(settings.database.get_secret_value())) as database:
        database.require_current()
        with database.read() as connection:
            columns = resolve_name(scorer.read_database)(connection, choice.start_s, choice.end_s)
            quantity = _ALSO_FROM_GEOSPACE.get(table)
            theirs = quantity and read_geospace(connection, quantity, choice.start_s, choice.end_s)
    scores = scorer.score(columns, choice, "database")
    if not (quantity and theirs):
        return scores
    beside = geospace_scores(columns, theirs, quantity)
    shown = [*scores.tables, *geospace_tables(beside)]
    return replace(scores, report=scores.report | {"providers": beside}, tables=shown)


def _check(choice: Choice, scorer: Scorer) -> None:
    if (choice.models or choice.horizon) and not scorer.has_models:
        raise UsageError(
            f"--models and --horizon are for forecasts of Dst, not of {scorer.subject}"
        )
    if choice.start_s is not None and choice.end_s is not None and choice.start_s >= choice.end_s:
        raise UsageError("--start must be before --end")


def _dst(columns: Columns, choice: Choice, origin: str) -> Scores:
    with naming(origin):
        comparison = compare(
            columns, models=choice.models, start_s=choice.start_s, end_s=choice.end_s
        )
    if not comparison.horizons:
        raise DstcastError(f"nothing to score: {_why_empty(comparison, origin)}")
    horizon_h = choice.horizon or comparison.horizons[0]
    if horizon_h not in comparison.horizons:
        scored = ", ".join(map(str, comparison.horizons))
        raise UsageError(f"--horizon: nothing to score {horizon_h} h ahead; choose from {scored}")
    report, plots = report_on(comparison), []
    if choice.plots is not None:
        from dstcast.verify.plots import save_plots

        plots = save_plots(comparison, report, horizon_h, choice.plots)
    return Scores(report, tables(report, horizon_h), plots, list(remarks(report)))


def _why_empty(comparison: Comparison, origin: str) -> str:
    if comparison.forecasts:
        return "the chosen models have no hour in common"
    if comparison.unobserved_rows:
        return "no forecast has an observed Dst"
    if comparison.preliminary_rows:
        return "every forecast is preliminary, and only hourly ones are scored"
    if origin == "database":
        return "no hourly forecast of the period has settled Dst yet"
    return "no forecast was issued in the period"


def _ground(columns: Columns, choice: Choice, origin: str) -> Scores:
    start_s, end_s = choice.start_s, choice.end_s
    report, plots = ground_report(columns, start_s=start_s, end_s=end_s), []
    if not report["scores"]:
        raise DstcastError("nothing to score: no forecast of the period has a magnetometer record")
    if choice.plots is not None:
        from dstcast.verify.ground_plots import save_ground_plots

        plots = save_ground_plots(columns, choice.plots, start_s=start_s, end_s=end_s)
    return Scores(report, ground_tables(report), plots)


def _kp(columns: Columns, choice: Choice, origin: str) -> Scores:
    report = kp_report(columns, models=choice.models, start_s=choice.start_s, end_s=choice.end_s)
    report["scores"] = [e for e in report["scores"] if choice.horizon in (None, e["horizon"])]
    if not report["scores"]:
        raise DstcastError(
            "nothing to score: no hourly forecast that was chosen has an observed Kp"
        )
    plots = []
    if choice.plots is not None:
        from dstcast.verify.kp_plots import save_kp_plots

        plots = save_kp_plots(report, choice.plots)
    return Scores(report, kp_tables(report), plots)


def _peaks(columns: Columns, choice: Choice, origin: str) -> Scores:
    report, plots = peak_report(columns, start_s=choice.start_s, end_s=choice.end_s), []
    if not report["scores"]:
        raise DstcastError("nothing to score: no instrument saw the peaks that were forecast")
    if choice.plots is not None:
        from dstcast.verify.peak_plots import save_peak_plots

        plots = save_peak_plots(columns, report, choice.plots)
    return Scores(report, peak_tables(report), plots)


SCORERS: Mapping[str, Scorer] = {
    "ground": Scorer(
        "low95",
        read_ground_hindcast,
        "dstcast.store.ground:read_scored_ground",
        _ground,
        "dB/dt",
        has_models=False,
    ),
    "kp": Scorer("observed_kp", read_kp_hindcast, "dstcast.store.kp:read_scored_kp", _kp, "Kp"),
    "peaks": Scorer(
        "within_min",
        read_peak_hindcast,
        "dstcast.store.peaks:read_scored_peaks",
        _peaks,
        "peaks",
        has_models=False,
    ),
    "dst": Scorer("observed_nt", read_hindcast, "dstcast.store.forecasts:read_scored", _dst),
}
