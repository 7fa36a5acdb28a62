"""A column's numbers in our units, without its fills, and checked against physics."""

import numpy as np

from dstcast.arrays import Floats, hold
from dstcast.errors import FormatError
from dstcast.files.tables.labels import SCALES
from dstcast.files.tables.roles import Role
from dstcast.files.tables.table import Table
from dstcast.observations import POSSIBLE

# Most values of any stretch of real wind lie between these sizes.
_TYPICAL = {
    **dict.fromkeys(("bx", "by", "bz"), (1e-4, 200)),
    "bt": (0.05, 200),
    "density": (0.005, 300),
    **dict.fromkeys(("speed", "vx"), (150, 3500)),
    "temperature": (1000, 2e7),
    "dst": (1e-4, 3000),
}
# No value in these units could be one in ours, so they need not be stated.
_EVIDENT_UNITS = {"speed": "m/s", "vx": "m/s", "density": "m-3"}
_EVIDENT_UNITS |= dict.fromkeys(("bx", "by", "bz", "bt"), "T")
_NINES = np.array(
    sorted(
        10.0**digits - 10.0**-decimals
        for digits in range(2, 11)
        for decimals in range(5 - digits // 3)
    )
)
_MAGNETOMETER = ("x", "y", "h", "d")
_LARGEST_REAL_NINES = {"speed": 1000, "vx": 1000}
_LARGEST_REAL_NINES |= dict.fromkeys(_MAGNETOMETER, 10_000)
_MOST_TO_JUDGE = 20_000
_MOST_FILLS = 3


def read_values(table: Table, role: Role, warnings: list[str]) -> Floats:
    quantity, unit = role.meaning.quantity, role.meaning.unit
    values = table.numbers(role.column)
    values[~(np.abs(values) < 1e15)] = np.nan
    if not table.has_fixed_columns:
        _remove_nines(values, quantity)
    scales = SCALES[quantity]
    if unit:
        values *= scales[unit]
    if quantity not in _TYPICAL:
        return values
    # Different values are judged, so that a fill counts once however often it comes.
    sample = np.unique(values[:: len(values) // _MOST_TO_JUDGE + 1])
    sample = np.abs(sample[(sample != 0) & ~np.isnan(sample)])
    if len(sample) < 2 or _is_typical(sample, quantity):
        return values
    evident = _EVIDENT_UNITS.get(quantity)
    if evident and not unit and _is_typical(sample * scales[evident], quantity):
        warnings.append(
            f"column {role.label} is taken to be in {evident}, by the size of its values"
        )
        return values * scales[evident]
    raise FormatError(_why_not(role, float(np.median(sample))))


def _is_typical(sizes: Floats, quantity: str) -> bool:
    low, high = _TYPICAL[quantity]
    return bool(((sizes >= low) & (sizes <= high)).mean() >= 0.5)


def _why_not(role: Role, typical: float) -> str:
    quantity = role.meaning.quantity
    ours, *others = SCALES[quantity]
    problem = f"column {role.label} has values near {typical:.3g}, which is no {quantity} in {ours}"
    if quantity in ("bx", "by", "bz") and typical > 1:
        return f"{problem}; for a magnetometer give --columns x=NAME,y=NAME"
    return (
        f"{problem}; give its unit, like {role.flag(f'{quantity}[{others[0]}]')}, "
        f"or leave it out with {role.flag('ignore')}"
    )


def _remove_nines(values: Floats, quantity: str) -> None:
    """Fills are spelled 99.99, −999, 9999.9 and so on. But a storm does pass through −99 nT and
    999 km/s, so such a value stays if the one before or after it is of its sign and near its size.
    """
    rows = np.flatnonzero(np.abs(values) > (998 if quantity in _MAGNETOMETER else 98))
    sizes = np.abs(values[rows])
    nearest = _NINES[np.minimum(_NINES.searchsorted(sizes * (1 - 1e-7)), len(_NINES) - 1)]
    rows = rows[np.abs(sizes - nearest) <= 1e-7 * nearest]
    if not len(rows):
        return
    nines = values[rows]
    values[rows] = np.nan
    could_be_real = np.abs(nines) < _LARGEST_REAL_NINES.get(quantity, 100)
    if could_be_real.any():
        share = 0.8 if quantity in ("speed", "vx", *_MAGNETOMETER) else 1 / 3
        before, after = hold(values)[rows], hold(values[::-1])[::-1][rows]
        is_alone = np.isnan(before) & np.isnan(after) & (nines == -99) & (quantity == "dst")
        ratios = np.array([before, after]) / nines
        is_real = could_be_real & (
            ((ratios >= share) & (ratios <= 1 / share)).any(axis=0) | is_alone
        )
        for spelling in np.unique(nines[~is_real]):
            # What is mostly a fill in this file is a fill in the rest of it too.
            same = nines == spelling
            is_real[same] &= same.sum() < 3 or is_real[same].mean() >= 0.5
        values[rows[is_real]] = nines[is_real]


def without_impossible(role: Role, values: Floats, ours: str, warnings: list[str]) -> Floats:
    """One impossible value, however often it comes, is a fill. Many different ones are a fault."""
    low, high = POSSIBLE[ours]
    impossible = (values < low) | (values > high)
    if len(different := np.unique(values[impossible])) > _MOST_FILLS:
        warnings.append(
            f"column {role.label}: {impossible.sum():,} values from {different[0]:.4g} to "
            f"{different[-1]:.4g} lie outside {low:g} to {high:g}, and are taken as missing"
        )
    values[impossible] = np.nan
    return values
