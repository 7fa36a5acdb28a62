"""Commands that show what the database holds. They never write to it."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from itertools import groupby
from typing import Any

import typer

from dstcast.cli import options
from dstcast.cli.output import print_json, print_table, remark
from dstcast.errors import DstcastError
from dstcast.kp_scale import G_NAMES, describe_interval
from dstcast.quality import ROUTINE, explain
from dstcast.times import describe_duration, to_iso, wall_clock

_Row = dict[str, Any]


def forecast(
    config: options.ConfigFile = None,
    database: options.DatabaseUrl = None,
    at: options.At = None,
    as_json: options.AsJson = False,
) -> None:
    """Show the latest forecasts, the one that operators read first."""
    from dstcast.status import FRESH_FOR_S
    from dstcast.store.forecasts import read_newest_issue
    from dstcast.store.verdicts import read_kp_evidence, read_verdict

    now_s = wall_clock() if at is None else at
    with options.reading_database(config, database) as connection:
        rows = read_newest_issue(connection, now_s)
        verdict = read_verdict(connection, now_s)
        kp_rows = read_kp_evidence(connection, now_s).forecast
    if not rows:
        raise DstcastError("no forecast has been issued yet; `dstcast status` says why")
    if (age_s := now_s - rows[0]["issued_at"]) > FRESH_FOR_S:
        remark(f"STALE: these forecasts were issued {describe_duration(age_s)} ago.")
    if as_json:
        print_json([row | {n: to_iso(row[n]) for n in ("issued_at", "valid_at")} for row in rows])
        return
    curves = [list(group) for _, group in groupby(rows, lambda row: (row["model"], row["mode"]))]
    print(verdict.headline, verdict.reason, "", sep="\n")
    _print_leading(curves[0])
    if kp_rows:
        _print_kp(kp_rows)
    hours = [_hour(row) for row in curves[0]]
    print_table(
        "Every model (nT)",
        ["model", "mode", *hours, "quality"],
        (
            [c[0]["model"], c[0]["mode"][:3], *(_nt(row["dst_nt"]) for row in c), c[0]["quality"]]
            for c in curves
        ),
    )


def _print_leading(curve: list[_Row]) -> None:
    first = curve[0]
    print(
        f"{first['model']} ({first['mode']}), issued {to_iso(first['issued_at'])}"
        + (", preliminary" if first["preliminary"] else "")
    )
    if first["l1_lead_time_min"] is not None:
        print(f"Lead time from L1: {first['l1_lead_time_min']:.0f} min ({first['spacecraft']})")
    for doubt in explain(first["quality"], without=ROUTINE):
        print(f"Take care: {doubt}")
    levels = (50, 100, 250)
    print_table(
        "",
        ["hour (UTC)", "Dst (nT)", "90% band", *(f"reaches -{level}" for level in levels)],
        (
            [
                _hour(row),
                _nt(row["dst_nt"]),
                "" if row["q05_nt"] is None else f"{_nt(row['q05_nt'])} to {_nt(row['q95_nt'])}",
                *(_chance(row[f"p_reach_{level}"]) for level in levels),
            ]
            for row in curve
        ),
    )


def _print_kp(rows: Sequence[Mapping[str, Any]]) -> None:
    print_table(
        "",
        ["three hours", "Kp", "band", *(f"G{level}" for level in G_NAMES)],
        (
            [
                describe_interval(row["valid_at"]),
                f"{row['kp']:.1f}",
                f"{row['q05']:.1f} to {row['q95']:.1f}",
                *(_chance(row[f"p_g{level}"]) for level in G_NAMES),
            ]
            for row in rows
        ),
    )


def _hour(row: _Row) -> str:
    return to_iso(row["valid_at"])[11:16]


def _chance(probability: float | None) -> str:
    """Never rounded to a certainty."""
    if probability is None:
        return ""
    return {"0%": "<1%", "100%": ">99%"}.get(text := f"{probability:.0%}", text)


def _nt(value_nt: float) -> str:
    return str(round(value_nt))


def status(
    config: options.ConfigFile = None,
    database: options.DatabaseUrl = None,
    at: options.At = None,
    as_json: options.AsJson = False,
) -> None:
    """Show the age and source of each input, and the state of each feed and model."""
    from dstcast.status import read_status

    with options.reading_database(config, database) as connection:
        found = read_status(connection, wall_clock() if at is None else at)
    if as_json:
        print_json(asdict(found))
        return
    exercise = f" ({found.origin} data)" if found.origin not in (None, "live") else ""
    print(f"{found.state.upper()} at {found.checked_at}{exercise}")
    print(*(f"  - {problem}\n" for problem in found.problems), sep="")
    inputs = (
        [i.input, i.state, "" if i.age_s is None else describe_duration(i.age_s), i.source, i.feed]
        for i in found.inputs
    )
    print_table("Inputs", ["input", "state", "age", "source", "feed"], inputs)
    feeds = (
        [f.feed + " (optional)" * f.optional, f.state, f.polled_at, f.retry_at] for f in found.feeds
    )
    print_table("Feeds", ["feed", "state", "polled", "next poll"], feeds)
    parts = ([part.name, part.state, part.detail] for part in (*found.models, *found.stages))
    print_table("Models and stages", ["name", "state", "detail"], parts)


def register(app: typer.Typer) -> None:
    for command in (forecast, status):
        app.command()(command)
