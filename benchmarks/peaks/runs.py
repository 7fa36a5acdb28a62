"""Forecasts of every example by fits that lack it. All the fitting of the benchmark is here."""

from dataclasses import replace

import numpy as np

from benchmarks.peaks.folds import STANDARD_STORMS, fold_by_day, without_days
from dstcast.ground.peaks.distribution import Peaks
from dstcast.ground.peaks.model import meter_inputs, own_inputs
from dstcast.times import DAY_S
from dstcast.training.peaks import fit
from dstcast.training.peaks.examples import WIND_VARIANTS

REGIONS = {
    "North America": ("OTT", "NEW", "FRD", "STJ"),
    "Britain, Ireland": ("ESK", "LER", "HAD", "VAL", "BIR", "ARM", "LEI"),
    "Central Europe": ("WNG", "BFE", "ROE", "FUR", "CLF", "DOU"),
    "Southern Nordic": ("KAR", "SOL", "DOB", "HAR", "NUR", "TAR", "UPS"),
    "Abisko": ("ABK",),
}
_REGION_FOLDS = 3


def _blank(examples):
    return Peaks(*np.full((3, len(examples), 2), np.nan))


def _put(whole, rows, part):
    for own, new in zip(vars(whole).values(), vars(part).values(), strict=True):
        own[rows] = new


def storms_left_out(data, tested, effort):
    stations, meters = tested.magnetometers, tested.meters
    fold = fold_by_day(data, len(STANDARD_STORMS))
    found = {name: _blank(stations) for name in ("wind", "no plasma", "magnetometer")}
    found |= {"meter": _blank(meters), "meter silent": _blank(meters)}
    found["meter weight"] = np.zeros(len(meters))
    meter_place_inputs = tested.inputs(meters).astype(np.float32)
    for number in range(len(STANDARD_STORMS)):
        seen = without_days(data, fold == number)
        wind = fit.fit_wind(seen, 0, effort)
        rows = fold[stations.issued_s // DAY_S] == number
        inputs = tested.inputs(stations[rows])
        from_wind = fit.run_in_parts(wind, inputs)
        _put(found["wind"], rows, from_wind)
        blind = tested.inputs(stations[rows], WIND_VARIANTS.index("no plasma"))
        _put(found["no plasma"], rows, fit.run_in_parts(wind, blind))
        own = own_inputs(inputs, from_wind, stations[rows].recent)
        network = fit.fit_magnetometer(seen, wind, 0, effort)
        _put(found["magnetometer"], rows, network(own, from_wind.middle))

        # Each meter is calibrated as it would be live: by its earlier storms and earlier hours.
        from_wind = fit.run_in_parts(wind, meter_place_inputs)
        gain, weight = fit.calibrations(meters, from_wind)
        rows = fold[meters.issued_s // DAY_S] == number
        parts = from_wind[rows], meters[rows].recent, gain[rows], weight[rows]
        own = meter_inputs(meter_place_inputs[rows], *parts)
        network = fit.fit_meter(seen, wind, 0, effort)
        _put(found["meter"], rows, network(own, from_wind.middle[rows] + gain[rows, None]))
        _put(found["meter silent"], rows, from_wind[rows].times(gain[rows, None]))
        found["meter weight"][rows] = weight[rows]
    return found


def regions_left_out(data, tested, effort):
    """Each station is forecast by a fit that has neither its region's stations nor that day."""
    stations, fold = tested.magnetometers, fold_by_day(data, _REGION_FOLDS)
    found = _blank(stations)
    for codes in REGIONS.values():
        region = [data.stations.index(code) for code in codes]
        elsewhere = ~np.isin(data.magnetometers.instrument, region)
        others = replace(data, magnetometers=data.magnetometers[elsewhere])
        for number in range(_REGION_FOLDS):
            wind = fit.fit_wind(without_days(others, fold == number), 0, replace(effort, members=2))
            rows = np.isin(stations.instrument, region) & (
                fold[stations.issued_s // DAY_S] == number
            )
            _put(found, rows, fit.run_in_parts(wind, tested.inputs(stations[rows])))
    return found
