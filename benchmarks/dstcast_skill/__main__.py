"""python -m benchmarks.dstcast_skill [DATA_DIR] [--fitted DIR]"""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from benchmarks.dstcast_skill import accuracy, blinded, degraded, live, plots, steadiness, storms
from benchmarks.dstcast_skill.accuracy import cells
from benchmarks.dstcast_skill.runs import Span
from benchmarks.dstcast_skill.training import TRAINING_END, Fits, judging_by
from benchmarks.papers.markdown import Figures, table
from benchmarks.papers.page import page_parser, print_the_rest, reporting_errors, write_page
from dstcast.models.base import Mode
from dstcast.models.calibrated.model import Calibrated
from dstcast.models.registry import load_model
from dstcast.observations import Archive
from dstcast.solarwind.inputs import Inputs
from dstcast.times import parse_iso

TEMPLATE = Path(__file__).with_name("template.md")
MINUTES_S = (parse_iso("2021-01-01"), parse_iso("2024-11-08"))
_HOURLY_S = (parse_iso("2021-01-01"), parse_iso("2025-01-01"))
_DEGRADED_S = (parse_iso("2023-01-01"), MINUTES_S[1])


def on_archives(model: Calibrated, omni: Archive, ace: Archive, pictures: Path) -> Figures:
    span = Span.of(ace, *MINUTES_S)
    runs = span.run(model)
    ours, simulation = runs[Mode.EXTRAPOLATION], runs[Mode.SIMULATION]
    slopes = steadiness.error_slopes(model, steadiness.storm_spans(ace, *MINUTES_S))
    rows = [
        *accuracy.minute_rows(ours, span.extrapolate(load_model("persistence"))),
        ["simulation", *cells(simulation[simulation.issued].rmse_nt(), ".1f")],
        ["hourly OMNI", *cells(Span.of(omni, *_HOURLY_S).extrapolate(model).rmse_nt())],
        ["steadiness", *cells(slopes)],
    ]
    plots.plot_reliability(ours, pictures / "forecast_reliability.png")
    sizes = {"May 2024": 1.0, "Synthetic: twice May 2024": 2.0}
    may = {name: storms.may_2024(model, ace, n)[Mode.EXTRAPOLATION] for name, n in sizes.items()}
    plots.plot_storms(may, pictures / "forecast_may_2024.png")
    return {
        "archives": table([f"{len(ours.issued_s):,} issues", *accuracy.HOURS], rows),
        "reach_skills": accuracy.reach_skills(ours),
        "rivals": accuracy.rivals_table(span, ours),
        "forecast_ms": _forecast_ms(model, span.inputs),
    }


def with_fewer_inputs(model: Calibrated, ace: Archive) -> Figures:
    return {"degraded": degraded.degraded_table(model, ace, *_DEGRADED_S)}


def when_blinded(model: Calibrated, fits: Fits, folder: Path) -> Figures:
    omni, ace = fits.archives
    great, end_s = blinded.great_storms(ace), parse_iso(TRAINING_END)
    other = fits.without([storm.span_s for storm in great if storm.peak_s < end_s], model, folder)

    @contextmanager
    def fit_lacking(storm: blinded.Storm) -> Iterator[Calibrated]:
        if storm.peak_s >= end_s:
            yield model
        else:
            with judging_by(folder):
                yield other

    return (
        blinded.blinded_figures(ace, great, fit_lacking)
        | blinded.false_flags(ace, omni, *MINUTES_S)
        | blinded.january_figures(model, fits.data)
    )


def _forecast_ms(model: Calibrated, inputs: Inputs) -> str:
    state, began_s, hours = model.initial_state(), time.process_time(), 200
    for row in range(hours):
        state, _ = model.run(state, inputs[row : row + 1])
    return f"{1000 * (time.process_time() - began_s) / hours:.0f}"


def main() -> None:
    parser = page_parser("Score dstcast on what its fits have not seen.", "forecast.md")
    parser.add_argument(
        "--fitted",
        type=Path,
        default=Path("build/fit2019"),
        help="where the fits are kept; those that are there already are used",
    )
    arguments = parser.parse_args()
    pictures = arguments.out.parent / "img"
    pictures.mkdir(parents=True, exist_ok=True)
    with reporting_errors():
        fits = Fits(arguments.data)
        model = fits.to_2019(arguments.fitted)
        omni, ace = fits.archives
        figures = live.live_figures(model, arguments.data) | on_archives(model, omni, ace, pictures)
        figures |= with_fewer_inputs(model, ace)
        figures |= when_blinded(model, fits, arguments.fitted / "without_great_storms")
        write_page(TEMPLATE, figures, arguments.out)
        print_the_rest(TEMPLATE, figures)


if __name__ == "__main__":
    main()
