"""May 2024, and a synthetic storm twice its size."""

from dataclasses import replace

import numpy as np

from benchmarks.dstcast_skill.runs import Run, Span
from dstcast.models.base import Mode
from dstcast.models.calibrated.model import Calibrated
from dstcast.observations import KYOTO, Archive, Observations
from dstcast.solarwind.wind import FIELD_NAMES
from dstcast.times import HOUR_S, parse_iso
from dstcast.training.calibrated.faults import scale_wind

MAY_2024_S = (parse_iso("2024-05-10T06:00Z"), parse_iso("2024-05-12T12:00Z"))
_SHOCK_S = parse_iso("2024-05-10T16:00Z")


def may_2024(model: Calibrated, archive: Archive, size: float = 1.0) -> dict[Mode, Run]:
    """From the shock on, the field and Dst are multiplied by `size`."""
    factors = np.array([1.0, size])
    scaled = scale_wind(archive, dict.fromkeys(FIELD_NAMES, factors), _SHOCK_S - HOUR_S)
    dst = archive.observations.dst
    values = dst.values.copy()
    values[dst.time_s > _SHOCK_S, 0] *= size
    deeper = Observations.of([(KYOTO, replace(dst, values=values))])
    return Span.of(replace(scaled, observations=scaled.observations | deeper), *MAY_2024_S).run(
        model
    )
