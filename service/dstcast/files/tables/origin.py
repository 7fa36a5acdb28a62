"""Where a table's wind was timed. OMNI's is shifted to Earth, and must not be shifted again."""

import re

from dstcast.errors import FormatError
from dstcast.files.tables.labels import plain
from dstcast.files.tables.roles import Roles
from dstcast.files.tables.table import distinct_texts

_OMNI = re.compile(r"(?<![a-z])omni(?![a-v])|bow[ _-]?shock")
_AT_L1 = re.compile(r"(?<![a-z0-9])(ace|dscovr|rtsw|imap|swfo|solar-?1|l1|(ac|wi)_[hk]\d)(?![a-z])")
_ONLY_IN_OMNI = re.compile(r"time_?shift|percent_?interp|bsn|rms_?phase|^field_magnitude_av")
_USUAL_IN_OMNI = re.compile(
    r"flow_?speed|flow_?pressure|sym_?[hd]|asy_?[hd]|(?<![a-z])a[elu](?![a-z])|mach|beta"
)
_OMNI_FILLS = {"bz": 9999.99, "speed": 99999.9, "density": 999.99}


def is_at_earth(
    roles: Roles, file_name: str, warnings: list[str], *, is_hourly: bool, omni_fills: bool
) -> bool:
    table = roles.table
    if role := roles.take("wind_at", shown=False):
        said = {text.lower() for text in distinct_texts(role.column.load())[0]} - {""}
        if said not in ({"earth"}, {"l1"}):
            raise FormatError(f"column {role.label} must say earth or l1, the same in every row")
        return said == {"earth"}
    if table.wind_at_earth is not None:
        return table.wind_at_earth
    labels = [re.sub(r"\W+", "_", plain(column.label)) for column in table.columns]
    title, name = plain(table.title), plain(file_name)
    if is_hourly:
        if _AT_L1.search(f"{title} {name}") and not _OMNI.search(f"{title} {name}"):
            warnings.append(
                "hours are taken as timed at Earth; for a spacecraft's give --wind-at l1"
            )
        return True
    if re.search(r"(?m)^#start\b", title):
        raise FormatError("a model's input file may be timed at L1 or at Earth; give --wind-at")
    if any(map(_ONLY_IN_OMNI.search, labels)):
        return True
    usual = {found[0] for label in labels if (found := _USUAL_IN_OMNI.search(label))}
    named = f"{title} {name} {' '.join(labels)}"
    resembles = len(usual) >= 3 or omni_fills
    if _OMNI.search(named) or resembles:
        if not _AT_L1.search(named):
            warnings.append("it looks like OMNI, so its wind is not shifted again; see --wind-at")
            return True
        if _OMNI.search(title) and resembles:
            return True  # OMNI's own description names the spacecraft that it is made from.
        raise FormatError(
            "there are signs both of OMNI, which is timed at Earth, and of a spacecraft at L1; "
            "give --wind-at earth or --wind-at l1"
        )
    if usual and not _AT_L1.search(named):
        warnings.append("minutes are taken as timed at L1; if they are OMNI's give --wind-at earth")
    return False


def has_omni_fills(roles: Roles) -> bool:
    return roles.table.wind_at_earth is None and any(
        (abs(roles.table.numbers(role.column) - fill) < 1e-7 * fill).any()
        for name, fill in _OMNI_FILLS.items()
        for role in roles.candidates(name)[:1]
    )
