"""The parts of the full tables that the page shows."""

from benchmarks.papers.markdown import Figures, excerpt, read_table, table

_ONE_HOUR, _SIX_HOURS, _STORM = 1, 6, 7


def abridge(full: Figures) -> Figures:
    return {
        "simulation_brief": excerpt(full["simulation_later"], [0, _ONE_HOUR, _SIX_HOURS, _STORM]),
        "extrapolation_brief": excerpt(
            full["extrapolation_later"], [0, _ONE_HOUR, _SIX_HOURS, _STORM]
        ),
        "bands_brief": _bands(full["uncertainty"]),
    }


def _bands(uncertainty: str) -> str:
    rows, mode = [], ""
    for named, quantity, *by_horizon in read_table(uncertainty)[1:]:
        mode = named or mode
        if quantity.startswith("90% band"):
            hours = quantity.removeprefix("90% band, ")
            rows.append([f"{mode}, {hours}", by_horizon[0], by_horizon[-1]])
    return table(["inside the 90% band", "1 h", "6 h"], rows)
