"""What the commands that regenerate a manual page share."""

import argparse
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from benchmarks.papers.markdown import Figures
from dstcast.cli.output import remark
from dstcast.errors import DstcastError
from tests.support.shared import SHARED

_DOCS = Path(__file__).parents[2] / "docs"


def page_parser(description: str, page_name: str) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument(
        "data", type=Path, nargs="?", default=SHARED / "data", help="the folder of the archives"
    )
    parser.add_argument("--out", type=Path, default=_DOCS / page_name)
    return parser


@contextmanager
def reporting_errors() -> Iterator[None]:
    try:
        yield
    except DstcastError as error:
        sys.exit(str(error))


def find(data: Path, *patterns: str) -> list[Path]:
    """The files of the first pattern that matches any."""
    for pattern in patterns:
        if found := sorted(data.glob(pattern)):
            return found
    raise DstcastError(f"{data / patterns[0]}: no such file")


def print_the_rest(template: Path, figures: Figures) -> None:
    """The figures that the page has no room for."""
    text = template.read_text(encoding="utf-8")
    for name, figure in figures.items():
        if f"{{{name}}}" not in text:
            print(f"## {name.replace('_', ' ')}\n\n{figure}\n")


def write_page(template: Path, figures: Figures, page: Path) -> None:
    page.write_text(template.read_text(encoding="utf-8").format_map(figures), encoding="utf-8")
    remark(f"Wrote {page}")
