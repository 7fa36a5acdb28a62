"""python -m benchmarks.transformer [DATA_DIR] [--keep DIR]"""

from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.papers.page import find, page_parser, print_the_rest, reporting_errors, write_page
from benchmarks.transformer import brief, comparison, service
from dstcast.files.archive import read_archives


def regenerate(data: Path, page: Path, kept: Path) -> None:
    omni = read_archives(find(data, "omni2/omni2_20[12]*.dat*"))
    real_time = read_archives(
        find(data, "ace_realtime/ace_rt_2023.*") + find(data, "omni2/omni2_2023.dat*")
    )
    figures = comparison.figures(omni, kept) | service.figures(omni, real_time)
    template = Path(__file__).with_name("template.md")
    print_the_rest(template, figures)
    write_page(template, figures | brief.abridge(figures), page)


def main() -> None:
    parser = page_parser("Train and score the Transformer's rivals.", "transformer.md")
    parser.add_argument("--keep", type=Path, help="keep each method's forecasts here, to resume")
    arguments = parser.parse_args()
    with reporting_errors(), TemporaryDirectory() as scratch:
        regenerate(arguments.data, arguments.out, arguments.keep or Path(scratch))


if __name__ == "__main__":
    main()
