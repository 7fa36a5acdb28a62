"""python -m benchmarks.dstcast_skill [DATA_DIR] [--fitted DIR]"""

import time
from pathlib import Path

from benchmarks.dstcast_skill import accuracy, degraded, plots, storms, targets
from benchmarks.dstcast_skill.runs import Span
from benchmarks.dstcast_skill.training import fit_to_2019
from benchmarks.papers.markdown import Figures, table
from benchmarks.papers.page import find, page_parser, reporting_errors, write_page
from dstcast.cli.output import remark
from dstcast.files.archive import read_archives
from dstcast.models.base import Mode
from dstcast.models.calibrated.model import Calibrated
from dstcast.models.registry import load_model
from dstcast.observations import Archive
from dstcast.solarwind.inputs import Inputs
from dstcast.times import MINUTE_S, parse_iso

_HOURLY_S = (parse_iso("2021-01-01"), parse_iso("2025-01-01"))
_MINUTES_S = (parse_iso("2021-01-01"), parse_iso("2024-11-08"))
_SINDY_S = (parse_iso("2020-05-23"), parse_iso("2023-01-01"))
_PERSISTENCE = load_model("persistence")


def measure(model: Calibrated, data: Path, pictures: Path) -> Figures:
    omni_files = find(data, "omni2/omni2_202*.dat*")
    omni = read_archives(omni_files)
    ace = read_archives(omni_files + find(data, "ace_realtime/ace_rt_202*.parquet"))
    spans = {
        "hourly": Span.of(omni, *_HOURLY_S),
        "minutes": Span.of(ace, *_MINUTES_S),
        "sindy": Span.of(omni, *_SINDY_S),
    }
    runs = {name: span.run(model) for name, span in spans.items()}
    for by_mode in runs.values():
        by_mode[Mode.SIMULATION] = by_mode[Mode.SIMULATION][by_mode[Mode.SIMULATION].issued]
    ours = {name: by_mode[Mode.EXTRAPOLATION] for name, by_mode in runs.items()}
    held = {name: span.run(_PERSISTENCE)[Mode.EXTRAPOLATION] for name, span in spans.items()}
    figures = {
        f"{name}_rmse": accuracy.rmse_table(ours[name], held[name], *references)
        for name, *references in (
            ("hourly", accuracy.HOURLY_REFERENCES, accuracy.HOURLY_STORM_BASELINE),
            ("minutes", accuracy.MINUTE_REFERENCES, accuracy.MINUTE_STORM_BASELINE),
            ("sindy", accuracy.SINDY_REFERENCES),
        )
    }
    protocols = {"real-time minutes": "minutes", "hourly OMNI": "hourly"}
    figures["targets"] = targets.targets_table(ours)
    figures["coverage"] = accuracy.coverage_table({k: ours[v] for k, v in protocols.items()})
    figures["brier"] = accuracy.brier_table(ours["minutes"], held["minutes"])
    figures["simulation"] = table(
        ["inputs", *accuracy.HOURS],
        ([k, *accuracy.cells(runs[v][Mode.SIMULATION].rmse_nt())] for k, v in protocols.items()),
    )
    plots.plot_reliability(ours["minutes"], pictures / "forecast_reliability.png")
    for name in protocols.values():
        remark(f"Running the other models: {name}")
        figures[f"{name}_rivals"] = accuracy.rivals_table(spans[name], ours[name])
    remark("Degrading the inputs")
    figures["degraded"] = degraded.degraded_table(
        model, ace, spans["minutes"], runs["minutes"], held["minutes"]
    )
    figures["by_minute"] = _by_minute_table(model, ace)
    figures |= _single_storms(model, ace, data.parent / "feeds" / "captures", pictures)
    return figures | _speed(model, spans["minutes"].inputs) | {"version": model.version}


def _by_minute_table(model: Calibrated, ace: Archive) -> str:
    rows = []
    for minute in (0, 20, 40, 59):
        run = Span.of(ace, *_MINUTES_S, minute * MINUTE_S).run(model)[Mode.EXTRAPOLATION]
        band = f"{run.width_nt()[0]:.1f}"
        rows.append([f":{minute:02}", *accuracy.cells(run.rmse_nt()), band])
    return table(["issued at", *accuracy.HOURS, "width of the band at 1 h"], rows)


def _single_storms(model: Calibrated, ace: Archive, captures: Path, pictures: Path) -> Figures:
    sizes = {"May 2024": 1.0, "Synthetic: twice May 2024": 2.0}
    runs = {name: storms.may_2024(model, ace, size) for name, size in sizes.items()}
    extrapolated = {name: by_mode[Mode.EXTRAPOLATION] for name, by_mode in runs.items()}
    plots.plot_storms(extrapolated, pictures / "forecast_may_2024.png")
    return {
        "may_2024": storms.hour_by_hour_table(extrapolated["May 2024"]),
        "depths": storms.depth_table(runs),
        "captures": storms.captures_table(model, captures),
        "january": storms.january_table(model, captures),
    }


def _speed(model: Calibrated, inputs: Inputs) -> Figures:
    began_s = time.process_time()
    state, _ = model.run(model.initial_state(), inputs[: 365 * 24])
    year_s = time.process_time() - began_s
    hours = range(365 * 24, 365 * 24 + 200)
    for row in hours:
        state, _ = model.run(state, inputs[row : row + 1])
    forecast_s = (time.process_time() - began_s - year_s) / len(hours)
    return {"forecast_ms": f"{1000 * forecast_s:.1f}", "year_s": f"{year_s:.1f}"}


def main() -> None:
    parser = page_parser("Train dstcast to 2019 and score it on later years.", "forecast.md")
    parser.add_argument(
        "--fitted",
        type=Path,
        default=Path("build/fit2019"),
        help="where the fit to 2019 is kept; one that is there already is used",
    )
    arguments = parser.parse_args()
    pictures = arguments.out.parent / "img"
    pictures.mkdir(parents=True, exist_ok=True)
    with reporting_errors():
        figures = measure(fit_to_2019(arguments.data, arguments.fitted), arguments.data, pictures)
        write_page(Path(__file__).with_name("template.md"), figures, arguments.out)


if __name__ == "__main__":
    main()
