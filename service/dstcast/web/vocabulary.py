"""The unit and meaning of the columns of observations and alerts, for OpenAPI and HAPI alike."""

from dstcast.store.declaration import SHARED_TERMS, Term

TERMS = {
    **SHARED_TERMS,
    "dst_nt": Term("Hourly mean Dst", "nT"),
    "kp": Term("The planetary K index of three hours, in thirds"),
    "part_interval": Term("The value is that of the three hours so far"),
    "measured_at": Term("The start of the minute, hour or three hours that was measured"),
    "source": Term("The spacecraft, magnetometer or provider"),
    "active": Term("SWPC's choice of spacecraft at the time"),
    "provider_flag": Term("SWPC's `overall_quality`: anything but 0 is left out by the screen"),
    "feed": Term("The feed that delivered it"),
    **{f"b{axis}_nt": Term(f"The field's {axis} component, GSM", "nT") for axis in "xyz"},
    "bt_nt": Term("The field's magnitude", "nT"),
    "density_cm3": Term("Proton density", "cm^-3"),
    "speed_km_s": Term("Proton bulk speed", "km/s"),
    "temperature_k": Term("Proton temperature", "K"),
    "x_km": Term("The spacecraft's distance sunward of Earth", "km"),
    "x_nt": Term("The northward field on the ground", "nT"),
    "y_nt": Term("The eastward field on the ground", "nT"),
    "vintage": Term("1 for the first value seen for the time, 2 for its first revision, and so on"),
    "part_hour": Term("The value rested on part of its hour when it was first seen"),
    "settled": Term("The value covers its whole hour or three hours"),
    "event_id": Term("Shared by the messages of one event"),
    "change": Term("raised, escalated, continues, cleared or test"),
    "severity": Term("minor, moderate, severe or extreme"),
    "status": Term("Actual, Exercise or Test"),
    "facts": Term("The figures behind the words"),
}
