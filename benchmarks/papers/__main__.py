"""python -m benchmarks.papers [DATA_DIR]"""

from pathlib import Path

from benchmarks.papers import (
    brief,
    ji,
    lundstedt,
    transformer,
    valdivia,
    valdivia_outlook,
    wetterer,
)
from benchmarks.papers.markdown import Figures
from benchmarks.papers.page import find, page_parser, print_the_rest, reporting_errors, write_page
from dstcast.cli.output import remark
from dstcast.files.archive import read_archives

_STORM_LIST = "ji2012_storms.csv"


def measure(data: Path) -> Figures:
    storms = ji.read_storms(find(data, _STORM_LIST, f"../*/{_STORM_LIST}")[0])
    # OMNI comes last, so that its later revision of Dst wins.
    archive = read_archives(find(data, "kyoto/*.wdc*") + find(data, "omni2/omni2_*.dat*"))
    remark("Hindcasting 1998–2006")
    cycle_23 = wetterer.hindcast_paper_years(archive)
    figures = wetterer.figures(archive, cycle_23) | ji.figures(cycle_23, storms)
    for paper in (lundstedt, valdivia, valdivia_outlook, transformer):
        remark(f"Scoring {paper.__name__.rpartition('.')[2]}")
        figures |= paper.figures(archive)
    return figures | brief.abridge(figures)


def main() -> None:
    arguments = page_parser("Set our figures beside each paper's.", "papers.md").parse_args()
    with reporting_errors():
        template, figures = Path(__file__).with_name("template.md"), measure(arguments.data)
        print_the_rest(template, figures)
        write_page(template, figures, arguments.out)


if __name__ == "__main__":
    main()
