"""Whether the chances of the G levels mean what they say."""

from pathlib import Path

from matplotlib.figure import Figure

from dstcast.errors import DstcastError
from dstcast.verify.kp import Report

_FEWEST_IN_BIN = 5


def save_kp_plots(report: Report, folder: Path) -> list[Path]:
    entries = [entry for entry in report["scores"] if entry["levels"]]
    if not entries:
        raise DstcastError("--plots: no forecast has chances of the G levels to plot")
    figure = Figure(figsize=(3.2 * len(entries), 3.8), layout="constrained")
    panels = figure.subplots(1, len(entries), sharey=True, squeeze=False)[0]
    for panel, entry in zip(panels, entries, strict=True):
        panel.plot([0, 1], [0, 1], color="grey", lw=0.8)
        for level in entry["levels"]:
            bins = [b for b in level["reliability"] if b["n"] >= _FEWEST_IN_BIN]
            points = [b["chance"] for b in bins], [b["frequency"] for b in bins]
            panel.plot(*points, marker="o", markersize=4, label=f"G{level['g_level']}")
        title = f"{entry['model']}, {entry['mode']}\nhorizon {entry['horizon']}"
        panel.set_title(title, fontsize=10, parse_math=False)
        panel.set_xlabel("forecast chance")
    panels[0].set_ylabel("how often it came")
    panels[0].legend(frameon=False)
    path = folder / "kp_reliability.png"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        figure.savefig(path, dpi=90)
    except OSError as error:
        raise DstcastError(f"{folder}: plots cannot be written there ({error.strerror})") from None
    return [path]
