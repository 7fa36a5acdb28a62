"""What CDF and netCDF share: named variables along one of several time axes."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dstcast.errors import FormatError
from dstcast.files.source import Hints
from dstcast.files.tables.labels import SCALES, plain, understand
from dstcast.files.tables.table import Column, Table, require_size

_MOST_VALUES = 150_000_000
_SPACECRAFT = re.compile(r"(?i)\W*(ace?|dscovr|wind|wi|imap|swfo|solar-?1)(?![a-z])")


@dataclass(frozen=True)
class Variable:
    name: str
    axis: str
    """The name of its time variable."""
    shape: tuple[int, ...]
    load: Callable[[], NDArray[Any]]
    unit: str = ""
    description: str = ""
    fills: tuple[float, ...] = ()

    @property
    def labels(self) -> list[str]:
        """One for a scalar, three for a vector, and none for anything else."""
        if self.shape[1:] == (3,):
            return [f"{self.name} {axis}" for axis in "xyz"]
        return [self.name] if self.shape[1:] in ((), (1,)) else []


def as_table(
    format_name: str,
    variables: Sequence[Variable],
    time_column: Callable[[str], Column],
    about: Mapping[str, str],
    hints: Hints,
) -> Table:
    """The variables on the time axis that has most of what we read. `about` describes the file."""
    named = {plain(column) for _, column in hints.columns}

    def is_wanted(variable: Variable) -> bool:
        return any(plain(label) in named or understand(label) for label in variable.labels)

    def measurements(axis: str) -> int:
        labels = [label for v in variables if v.axis == axis for label in v.labels]
        known = {meaning.quantity for meaning in map(understand, labels) if meaning}
        return len(known & SCALES.keys()) + 100 * len(named.intersection(map(plain, labels)))

    if not variables:
        raise FormatError("no variable in it runs along a time axis")
    axis = max(dict.fromkeys(variable.axis for variable in variables), key=measurements)
    along = [variable for variable in variables if variable.axis == axis and variable.shape[0]]
    rows = max((variable.shape[0] for variable in along), default=0)
    require_size(rows, len(along))
    if rows * sum(len(v.labels) for v in along if is_wanted(v)) > _MOST_VALUES:
        raise FormatError(f"more than the limit of {_MOST_VALUES:,} values; split it")
    columns = [time_column(axis)]
    rows = len(columns[0].load())
    for variable in along:
        values = np.full((1, 3), np.nan)
        if is_wanted(variable):
            if variable.shape[0] != rows:
                raise FormatError(
                    f"{variable.name} has {variable.shape[0]} values for {rows} times"
                )
            values = variable.load().reshape(rows, -1)
        facts = {
            "unit": variable.unit,
            "description": variable.description,
            "fills": variable.fills,
        }
        columns += (
            Column.of(label, np.ascontiguousarray(values[:, index]), **facts)
            for index, label in enumerate(variable.labels)
        )
    origin = [about.get(key, "") for key in ("source_name", "logical_source", "platform", "title")]
    is_omni = "omni" in " ".join(origin).lower()
    is_at_l1 = any(map(_SPACECRAFT.match, origin))
    return Table(
        format_name,
        columns,
        " ".join(origin),
        spacecraft="OMNI" if is_omni else Table.spacecraft,
        wind_at_earth=True if is_omni else False if is_at_l1 else None,
    )


def numbers_in(*attributes: Any) -> tuple[float, ...]:
    arrays = (np.ravel(attribute) for attribute in attributes)
    return tuple(
        float(value) for array in arrays if array.dtype.kind in "iuf" for value in array[:9]
    )
