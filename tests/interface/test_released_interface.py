"""A program written against a release keeps working: all that the release offered is still here."""

from pathlib import Path

import pytest
import typer
from typer.testing import CliRunner

from dstcast.cli.app import app
from tests.interface.listing import REQUIRED, list_interface

RELEASES = sorted(Path(__file__).with_name("released").glob("*.txt"))


def breaks(released, present):
    gone = [line for line in released - present if not line.endswith(REQUIRED)]
    demanded = [
        line
        for line in present - released
        if line.endswith(REQUIRED) and line.rpartition(" > ")[0] in released
    ]
    return sorted([*(f"gone: {line}" for line in gone), *(f"new: {line}" for line in demanded)])


def test_all_that_each_release_offered_is_still_there():
    present = set(list_interface())
    assert RELEASES
    for release in RELEASES:
        found = breaks(set(release.read_text().splitlines()), present)
        assert not found, "\n".join([f"since {release.stem}:", *found])


@pytest.mark.parametrize(
    ("present", "is_break"),
    [
        ({"run", "run > --at"}, False),
        ({"run"}, True),
        ({"run", "run > --at", f"run > --at{REQUIRED}"}, True),
        ({"run", "run > --at", "run > --fast"}, False),
        ({"run", "run > --at", "run > --fast", f"run > --fast{REQUIRED}"}, True),
        ({"run", "run > --at", "fit", "fit > --out", f"fit > --out{REQUIRED}"}, False),
    ],
)
def test_what_counts_as_a_break(present, is_break):
    assert bool(breaks({"run", "run > --at"}, present)) == is_break


def every_command(command, words=()):
    yield words
    for word, inner in getattr(command, "commands", {}).items():
        yield from every_command(inner, (*words, word))


def test_every_command_has_its_help():
    for words in every_command(typer.main.get_command(app)):
        shown = CliRunner().invoke(app, [*words, "--help"])
        assert shown.exit_code == 0 and "Usage" in shown.output, words
