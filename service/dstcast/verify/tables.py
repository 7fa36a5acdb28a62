"""A report as remarks and tables of text, for a terminal or a manual page."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from dstcast.verify.bootstrap import CONFIDENCE
from dstcast.verify.report import STORM_NT, Report

_STORM_HOURS = f"storm hours (Dst ≤ {STORM_NT} nT)"


class Table(NamedTuple):
    title: str
    header: list[str]
    rows: list[list[str]]


def remarks(report: Report) -> list[str]:
    """What was scored, and what was not."""
    lines = [f"Target hours from {report['start']} up to {report['end']}."]
    for left in report["left_out"]:
        lines.append(
            f"Left out: {left['model']} ({left['mode']}) has {left['forecasts']:,} forecasts to "
            "score, which share too few hours with the others. Name it in --models to compare it."
        )
    for key, reason in (
        ("unobserved_rows", "forecasts have no observed Dst"),
        ("preliminary_rows", "forecasts are preliminary"),
    ):
        if report[key]:
            lines.append(f"Not scored: {report[key]:,} {reason}.")
    if report["reference"] != "persistence":
        lines.append("Skill is over the Dst observed before each issue: there is no persistence.")
    return lines


def tables(report: Report, horizon_h: int) -> Iterator[Table]:
    """Summaries over all horizons, and then the details of one. Empty tables are skipped."""
    entries = sorted(
        (entry for entry in report["scores"] if entry["horizon_h"] == horizon_h),
        key=lambda entry: (entry["mode"], entry["rmse_nt"]),
    )
    stormy = [entry for entry in entries if entry["storm"]["n"]]
    banded = [entry for entry in entries if entry["bands"]]
    ahead = f"{horizon_h} h ahead"

    def by_horizon(title: str, shown: list[Report], cell: Callable[[Report], str]) -> Table:
        horizons = sorted({entry["horizon_h"] for entry in report["scores"]})
        rows = [
            [*_names(entry), *(cell(e) for e in report["scores"] if _names(e) == _names(entry))]
            for entry in shown
        ]
        return Table(title, ["model", "mode", *(f"{horizon} h" for horizon in horizons)], rows)

    found = [
        _hours(report),
        by_horizon("RMSE in nT", entries, lambda e: _number(e["rmse_nt"])),
        by_horizon(f"RMSE in nT, {_STORM_HOURS}", stormy, lambda e: _number(e["storm"]["rmse_nt"])),
        by_horizon("Skill over persistence", entries, lambda e: _number(e["skill"])),
        by_horizon("Coverage of the 90% band in %: all hours / storm hours", banded, _coverages),
        _details(f"{ahead}, all hours", entries, lambda entry: entry),
        _details(f"{ahead}, {_STORM_HOURS}", stormy, lambda entry: entry["storm"]),
        _intervals(ahead, entries),
        _levels(ahead, entries),
        _events(ahead, entries),
        _bands(ahead, banded),
        _probabilities(ahead, entries),
    ]
    return (table for table in found if table.rows)


def level_label(level: Report) -> str:
    if level["up_to_nt"] is None:
        return f"> {level['above_nt']}"
    return f"≤ {level['up_to_nt']}"


def _names(entry: Report) -> list[str]:
    return [entry["model"], entry["mode"]]


def _number(value: float | None, form: str = ".2f") -> str:
    return "-" if value is None else format(value, form)


def _percent(bands: Report | None, key: str) -> str:
    return "-" if not bands or bands[key] is None else f"{100 * bands[key]:.0f}"


def _coverages(entry: Report) -> str:
    return "/".join(_percent(part["bands"], "coverage_90") for part in (entry, entry["storm"]))


def _hours(report: Report) -> Table:
    labels = {
        "hours": "scored",
        "storm_hours": "  of them storm hours",
        "dropped_hours": "dropped, as some model lacks them",
        "dropped_storm_hours": "  of them storm hours",
    }
    return Table(
        "Hours, the same for every model",
        ["", *(f"{horizon['horizon_h']} h" for horizon in report["horizons"])],
        [[label, *(f"{h[key]:,}" for h in report["horizons"])] for key, label in labels.items()],
    )


def _details(title: str, entries: list[Report], part: Callable[[Report], Report]) -> Table:
    columns = {
        "r": ("r", ".3f"),
        "RMSE": ("rmse_nt", ".2f"),
        "MAE": ("mae_nt", ".2f"),
        "bias": ("bias_nt", "+.2f"),
        "R²": ("r2", ".3f"),
        "skill": ("skill", ".2f"),
    }
    rows = [
        [*_names(entry), *(_number(part(entry)[key], form) for key, form in columns.values())]
        for entry in entries
    ]
    return Table(f"{title}; errors in nT", ["model", "mode", *columns], rows)


def _span(interval: Report, form: str) -> str:
    if interval["low_nt"] is None:
        return "too few weeks"
    return f"{interval['low_nt']:{form}} to {interval['high_nt']:{form}}"


def _difference(interval: Report) -> str:
    is_real = interval["low_nt"] is not None and interval["low_nt"] * interval["high_nt"] > 0
    return _span(interval, "+.2f") + " *" * is_real


def _intervals(ahead: str, entries: list[Report]) -> Table:
    rows = [
        [
            *_names(entry),
            _span(found["rmse"], ".2f"),
            "" if entry["model"] == "persistence" else _difference(found["rmse_minus_persistence"]),
            "best" if entry["model"] == found["best"] else _difference(found["rmse_minus_best"]),
        ]
        for entry in entries
        if (found := entry.get("intervals"))
    ]
    title = f"{ahead}, {CONFIDENCE:.0%} intervals in nT; * marks a difference that is real"
    return Table(title, ["model", "mode", "RMSE", "minus persistence", "minus mode's best"], rows)


def _levels(ahead: str, entries: list[Report]) -> Table:
    def filled(entry: Report) -> list[Report]:
        return [level for level in entry["levels"] if level["n"]]

    rows = [[*_names(e), *(_number(lv["rmse_nt"], ".1f") for lv in filled(e))] for e in entries]
    rows.append(["hours", "", *(f"{level['n']:,}" for level in filled(entries[0]))])
    return Table(
        f"{ahead}, RMSE in nT by observed Dst; each class reaches down to the next",
        ["model", "mode", *map(level_label, filled(entries[0]))],
        rows,
    )


def _events(ahead: str, entries: list[Report]) -> Table:
    rows = [
        [
            *_names(entry),
            _number(entry["onset"]["heidke"], ".3f"),
            *(f"{t['hits']}/{t['misses']}/{t['false_alarms']}" for t in entry["thresholds"]),
        ]
        for entry in entries
    ]
    levels = [f"≤ {threshold['level_nt']} nT" for threshold in entries[0]["thresholds"]]
    title = f"{ahead}, storm-onset Heidke score, and hours hit/missed/falsely alarmed"
    return Table(title, ["model", "mode", "onset", *levels], rows)


def _bands(ahead: str, entries: list[Report]) -> Table:
    rows = [
        [
            *_names(entry),
            _percent(entry["bands"], "coverage_90"),
            _percent(entry["bands"], "coverage_50"),
            _number(entry["bands"]["pinball_nt"]),
            _number(entry["storm"]["bands"]["pinball_nt"]),
        ]
        for entry in entries
    ]
    header = ["model", "mode", "90% band", "50% band", "pinball", "in storms"]
    return Table(f"{ahead}, coverage in % and pinball loss in nT", header, rows)


def _probabilities(ahead: str, entries: list[Report]) -> Table:
    rows = [
        [
            *_names(entry),
            found["column"],
            f"{found['events']:,}",
            _number(found["brier"], ".5f"),
            _number(found["brier_skill"]),
        ]
        for entry in entries
        for found in entry["probabilities"]
    ]
    header = ["model", "mode", "column", "events", "Brier", "skill"]
    return Table(f"{ahead}, probabilities", header, rows)
