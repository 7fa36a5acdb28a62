"""The unit and meaning of each column, for OpenAPI and HAPI alike."""

from typing import NamedTuple

from dstcast.models.base import HOUR_PROBABILITIES, QUANTILES, REACH_PROBABILITIES


class Term(NamedTuple):
    meaning: str
    unit: str | None = None


TERMS = {
    "issued_at": Term("When the forecast was made"),
    "valid_at": Term("The start of the interval whose value is forecast"),
    "horizon_h": Term("1 for the hour of issue, 2 for the next, and so on", "h"),
    "preliminary": Term("Issued by a minute's cycle, not by the hour's"),
    "dst_nt": Term("Hourly mean Dst", "nT"),
    **{name: Term(f"The {level:.0%} quantile of Dst", "nT") for name, level in QUANTILES.items()},
    **{
        name: Term(f"The probability that this hour's Dst is {level} nT or lower")
        for name, level in HOUR_PROBABILITIES.items()
    },
    **{
        name: Term(f"The probability of {level} nT or lower in some hour up to this one")
        for name, level in REACH_PROBABILITIES.items()
    },
    "aleatoric_sd_nt": Term("The standard deviation that comes from noise in the data", "nT"),
    "epistemic_sd_nt": Term("The standard deviation that comes from the model's weights", "nT"),
    "l1_lead_time_min": Term("The travel time from L1 to Earth of the newest wind used", "min"),
    "spacecraft": Term("The source of that wind"),
    "dst_age_h": Term("Closed hours since the Dst that the forecast starts from", "h"),
    "quality": Term("`ok`, or the reasons why not, separated by commas"),
    "model_version": Term("Identifies the parameters"),
    "path_starts_at": Term("The first hour of the path"),
    "path_nt": Term("The storm's expected course, hour by hour", "nT"),
    "error_nt": Term("The expected absolute error of each hour of the path", "nT"),
    "peak_nt": Term("The storm's lowest Dst, past or expected", "nT"),
    "recovery_at": Term("The first hour back above -50 nT"),
    "convergence_nt": Term("How far this path lies from the one before", "nT"),
    "severe_warning": Term("Successive paths do not converge, as in the greatest storms"),
    "measured_at": Term("The start of the minute or hour that was measured"),
    "source": Term("The spacecraft or magnetometer"),
    "active": Term("SWPC's choice of spacecraft at the time"),
    "feed": Term("The feed that delivered it"),
    **{f"b{axis}_nt": Term(f"The field's {axis} component, GSM", "nT") for axis in "xyz"},
    "bt_nt": Term("The field's magnitude", "nT"),
    "density_cm3": Term("Proton density", "cm^-3"),
    "speed_km_s": Term("Proton bulk speed", "km/s"),
    "temperature_k": Term("Proton temperature", "K"),
    "x_km": Term("The spacecraft's distance sunward of Earth", "km"),
    "x_nt": Term("The northward field on the ground", "nT"),
    "y_nt": Term("The eastward field on the ground", "nT"),
    "vintage": Term("1 for the first value seen for the hour, 2 for its first revision, and so on"),
    "part_hour": Term("The value rested on part of its hour when it was first seen"),
    "settled": Term("The value covers its whole hour"),
    "event_id": Term("Shared by the messages of one event"),
    "change": Term("raised, escalated, continues, cleared or test"),
    "severity": Term("minor, moderate, severe or extreme"),
    "status": Term("Actual, Exercise or Test"),
    "facts": Term("The figures behind the words"),
    "dx_nt_min": Term("Ten-minute RMS of the northward field's change", "nT/min"),
    "dy_nt_min": Term("Ten-minute RMS of the eastward field's change", "nT/min"),
    "e_v_km": Term("Ten-minute RMS of the geoelectric field", "V/km"),
    "gic_a": Term("Ten-minute RMS of the geomagnetically induced current", "A"),
    "rms": Term("The ten-minute RMS, in the unit that `quantity` ends with"),
    **{
        f"{end}{percent}": Term(f"The {word} edge of the {percent}% band")
        for end, word in (("low", "lower"), ("high", "upper"))
        for percent in (68, 95)
    },
    "peak": Term("The largest minute of the ten"),
    "exposure_rank": Term("1 for the grid's most exposed place of this kind"),
    "lead_time_min": Term("How long after issue the disturbance can begin", "min"),
}
