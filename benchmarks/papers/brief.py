"""The parts of the full tables that the page shows."""

from benchmarks.papers.markdown import Figures, excerpt, read_table, table


def abridge(full: Figures) -> Figures:
    return {
        "lundstedt_brief": excerpt(full["lundstedt"], [0, 1, 2, 5, 7]),
        "wetterer_brief": _modes_side_by_side(full["wetterer"]),
        "valdivia_brief": excerpt(full["valdivia_peaks"], [0, 1, 2]),
        "outlook_brief": excerpt(full["outlook_depths"], [0, 1, 3, 4]),
        "warning_brief": excerpt(full["warning"], [1, 2, 3, 4, 5], having="−250"),
        "ji_brief": excerpt(full["ji"], [0, 2, 5], having="simulation"),
        "ji_same_hour": next(row[2] for row in read_table(full["ji"])[1:] if row[-1]),
    }


def _modes_side_by_side(wetterer: str) -> str:
    modes = ("simulation", "extrapolation")
    cells: dict[str, dict[str, str]] = {}
    for model, mode, _, _, ours, papers, *_ in read_table(wetterer)[1:]:
        cells.setdefault(model, {})[mode] = f"{ours} ({papers})" if papers else ours
    rows = ([model, *(found.get(mode, "") for mode in modes)] for model, found in cells.items())
    return table(["model", *modes], rows)
