"""The usual names of time and of each quantity, with their units and frames.

A label is understood only if every word of it is. `sigma_bz`, `alpha_density` and `dst_predicted`
each have a word left over, so none passes for the quantity that it mentions.
"""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

_UNITS = {
    "km/s": r"km[ _/]*(per[ _])?s(ec)?([ ^*_{]*-1}?)?|kmps",
    "m/s": r"m[ _/]*(per[ _])?s(ec)?([ ^*_{]*-1}?)?",
    "cm-3": r"(([np#1]|protons?|particles?)[ _]*(/|per|_)[ _]*|per[ _]?|[np])?(cc|cm[ ^*_{]*-?3}?)",
    "m-3": r"([np#1] */ *|per[ _]?)?m[ ^*_{]*-?3}?",
    "nT": r"n[ _]?t|nanoteslas?|gammas?",
    "pT": r"pt",
    "uT": r"μt|microteslas?",
    "T": r"teslas?|(?<=[(\[])t(?=[)\]])",
    "K": r"(deg(rees)?[ _]*|°)?(k|kelvin)",
    "MK": r"mk",
    "eV": r"ev",
    "arcmin": r"arc[ _]?min(utes)?|minutes of arc|(?<=[(\[])min(?=[)\]])",
    "deg": r"deg(rees?)?|°",
    "km": r"km",
    "x10": r"[x×]10|10",
}
_UNIT_PATTERNS = {u: re.compile(rf"(?<![a-z0-9])(?:{p})(?![a-z0-9])") for u, p in _UNITS.items()}
_FIELD_UNITS = {"nT": 1.0, "pT": 1e-3, "uT": 1e3, "T": 1e9}
_SPEED_UNITS = {"km/s": 1.0, "m/s": 1e-3}
SCALES: dict[str, dict[str, float]] = {
    **dict.fromkeys(("bx", "by", "bz", "bt", "dst", "x", "y", "h"), _FIELD_UNITS),
    **dict.fromkeys(("speed", "vx", "vy", "vz"), _SPEED_UNITS),
    "density": {"cm-3": 1.0, "m-3": 1e-6},
    "temperature": {"K": 1.0, "eV": 11604.5, "MK": 1e6},
    "kp": {"x10": 0.1},
    "position": {"km": 1.0},
    **dict.fromkeys(("d", "declination"), {"deg": 1.0, "arcmin": 1 / 60}),  # noqa: RUF024
}
"""What each unit is multiplied by to give ours, which is the first."""

# Where a table has two names of one group the user must choose; a later group yields to an earlier.
_NAMES = {
    "bx": ["bx b1x xb bximf imfbx"],
    "by": ["by b1y yb byimf imfby"],
    "bz": ["bz b1z zb bzimf imfbz"],
    "bt": [
        "bt btot btotal totalb bmag magb babs absb scalarb bscalar bmagnitude magnitudeb "
        "bf1 b1f1 bavg",
        "b f totalf magnitude total strength scalar",
        "vectorbmagnitude bvector",
    ],
    "speed": ["speed velocity vsw vp vel vbulk vtotal vtot vmag hspeed vproton", "v"],
    "density": [
        "density numberdensity np nsw dens den denp hdensity hnumdensity numdensity "
        "pdensity nproton",
        "n rho",
    ],
    "temperature": ["temperature temp tp tpr tsw thermaltemp htemp tproton", "t"],
    "vx": ["vx vxvelocity velocityx ux"],
    "vy": ["vy vyvelocity velocityy uy"],
    "vz": ["vz vzvelocity velocityz uz"],
    "position": ["scposx posx position"],
    "dst": ["dst disturbancestormtime"],
    "kp": ["kp kp10"],
    "seen": ["seen seenat firstseen firstseenat"],
    "mag_status": ["magstatus"],
    "plasma_status": ["plasmastatus"],
    "overall_quality": ["overallquality"],
    "spacecraft": ["spacecraft"],
    "source": ["source"],
    "active": ["active isprimary"],
    "wind_at": ["windat"],
    "x": ["x dbngeo geobx north xnorth", "dbnnez dbn"],
    "y": ["y dbegeo geoby east yeast", "dbenez dbe"],
    "h": ["h"],
    "d": ["d"],
    "declination": ["igrfdecl declination"],
    "station": ["station iaga iagacode stationcode observatory"],
    "gic": ["gic gicmeasured gica"],
    "device": ["device gicdeviceid deviceid"],
    "time": [
        "time timestamp datetime timetag epoch epoch1 epochtime sampledatetime isotime obstime "
        "observationtime starttime timestart timeatcenterofhour unixtime unix mjd jd zeit "
        "zeitstempel tid tiempo",
        "date datum fecha",
    ],
    "year": ["year yyyy yyy yr yy"],
    "month": ["month mo mon"],
    "day": ["day dd da dy dayofmonth"],
    "doy": ["doy dayofyear ddd decimalday"],
    "hour": ["hour hr hh hhh hours hourofday"],
    "hour_ending": ["hourending"],
    "hhmm": ["hhmm"],
    "minute": ["minute min mn mi minutes"],
    "mm": ["mm"],
    "second": ["second sec ss sc seconds"],
    "ignore": ["ignore"],
}
_QUANTITIES = {
    name: (quantity, rank)
    for quantity, groups in _NAMES.items()
    for rank, group in enumerate(groups, 1)
    for name in group.split()
}
TIME_PARTS = ("year", "month", "day", "doy", "hour", "hour_ending", "hhmm", "minute", "second")
_TOO_SHORT_ALONE = frozenset(
    "b f v n t rho temp temperature magnitude total strength scalar position".split()  # noqa: SIM905
)
_FILLER = re.compile(
    r"imf|sw|solar|wind|solarwind|protons?|plasma|ion|bulk|flow|avg|average|mean|index|value|"
    r"component|field|magnetic|interplanetary|of|the|in|omni2?|ace|dscovr|kyoto|observed|obs|"
    r"hourly|1800|nonlin|final|provisional|quicklook|planetary|mag|"
    r"prelim|preliminary|1au|ip|med|median|radial|moment|measured|realtime|rt|def|definitive"
)
_FRAME = re.compile(r"gsm|gsec?(?!q)|rtn|gseq|(?<![a-z])(sm|hee|heeq|hci|gci)(?![a-z])")
_TIME_LAYOUT = re.compile(r"(yyyy|dd|mm)[-/.](mm|dd|ddd)[a-z:./\-_ ]*|hh:mm[a-z:.]*")
_TIME_FILLER = re.compile(r"utc?|gmt|z|iso|8601|iso8601|s|ms")
_STATION_AXIS = re.compile(r"([a-z][a-z0-9]{2}) ?([xyhd])")
# Dst* is corrected for pressure, and |Bz| and −Dst have lost their sign.
_DERIVED = re.compile(r"(?i)dst ?[*∗'′]|\|(b_?[xyz]|dst)|^\s*[-−]")
_NOT_STATIONS = frozenset(
    "pos vel imf gse gsm geo sat bsn acc ace rms std sym asy".split()  # noqa: SIM905
)
_LOOKS_MEANINGFUL = re.compile(
    r"(?<![a-z])(b ?[xyzt]|b ?(mag|tot)[a-z]*|imf|v ?(x|sw|p)|n ?(p|sw)|dst|kp|sym ?h?|dqf)"
    r"(?![a-z])|speed|veloc|dens|temp|quality|flag|status|valid|zone"
)


@dataclass(frozen=True)
class Meaning:
    quantity: str
    unit: str = ""
    frame: str = ""
    station: str = ""
    rank: int = 1
    """Of two columns for one quantity, the lower is taken. 0 is our own name; -1 is `--columns`."""
    needs_company: bool = False
    """A name like `n` is believed only beside a plainer sign of solar wind."""


def plain(text: str) -> str:
    """In lower case, with one spelling of minus signs and exponents."""
    text = unicodedata.normalize("NFKC", text).replace("−", "-").replace("|B|", " babs ")
    return re.sub(r"![uane]", "", text.lower()).strip()


def unit_in(text: str) -> str:
    return next((unit for unit, found in _UNIT_PATTERNS.items() if found.search(plain(text))), "")


def frames_in(text: str) -> set[str]:
    """The frames that a title or a description names."""
    words = plain(text).replace("geocentric solar ecliptic", "gse")
    words = words.replace("geocentric solar magnetospheric", "gsm")
    return set(re.findall(r"(?<![a-z])(gse|gsm|rtn)(?![a-z])", words))


def looks_meaningful(label: str) -> bool:
    return _LOOKS_MEANINGFUL.search(" ".join(_words(plain(_uncamel(label))))) is not None


@lru_cache(maxsize=4096)
def understand(label: str) -> Meaning | None:
    if len(label) > 120 or _DERIVED.search(label):
        return None
    meaning = _understand(plain(label)) or _understand(plain(_uncamel(label)))
    # WNGX is a station's element, as IAGA-2002 writes it. `grid` and `flux` are just words.
    is_word = re.match(r"[A-Za-z][a-z]{2}[xyhd]", label.strip())
    return None if meaning and meaning.station and is_word else meaning


def _understand(text: str) -> Meaning | None:
    if found := _time(text):
        return found
    own_name = "_".join(_words(text))
    # CDAWeb puts a cadence before a name, and a note like (@_x_component_) after it.
    text = re.sub(r"^[13][-_ ]?[hm](?=[_ ])|\(@[^)]*\)|(?<=[a-z])1800$", " ", text)
    frames = {found[0].removesuffix("c") for found in _FRAME.finditer(text)}
    frame = "gsm" if "gsm" in frames else min(frames, default="")
    text = _FRAME.sub(" ", text)
    # In Wind's listings, KP_ stands for key parameter.
    text = re.sub(r"^k_p(?![a-z])", "kp", re.sub(r"^kp_(?=speed|proton|temp|v[xyz])", "", text))
    unit = unit_in(text)
    words = _words(_UNIT_PATTERNS[unit].sub(" ", text) if unit else text)
    essential = [word for word in words if not _FILLER.fullmatch(word)]
    if essential in (["x"], ["y"], ["z"]) and "imf" in words:
        essential = ["b", *essential]
    name = next((n for n in map("".join, (words, essential)) if n in _QUANTITIES), "")
    if not essential and (unit == "cm-3" or "imf" in words):
        name = "n" if unit == "cm-3" else "b"
    if not name:
        return _station_axis(words, unit) if not frame else None
    quantity, rank = _QUANTITIES[name]
    if frame and quantity in ("x", "y"):
        is_position = quantity == "x" and unit in ("", "km")
        return Meaning("position", unit, frame, needs_company=True) if is_position else None
    if unit and unit not in SCALES.get(quantity, ()):
        return None
    if name.startswith(("dbn", "dbe")) and not name.endswith("geo"):
        frame = "magnetic"
    is_bare = len(words) == 1 and not unit
    is_smoothed = quantity != "bt" and bool({"mean", "avg", "average", "median"} & set(words))
    rank = 0 if own_name == quantity else rank + is_smoothed
    return Meaning(quantity, unit, frame, "", rank, is_bare and name in _TOO_SHORT_ALONE)


def _time(text: str) -> Meaning | None:
    """What is in brackets, a layout and a zone are left to whoever reads the stamps."""
    bare = re.sub(r"[(\[].*|(utc|gmt) ?[-+][\d:]+", " ", _TIME_LAYOUT.sub(" ", text))
    words = _words(bare)
    name = "".join(word for word in words if not _TIME_FILLER.fullmatch(word))
    if not name and {"ut", "utc", "gmt"} & set(words):
        return Meaning("time")
    quantity, rank = _QUANTITIES.get(name, ("", 0))
    if quantity in ("time", "seen", *TIME_PARTS):
        return Meaning(quantity, rank=0 if text == quantity else rank)
    return None


def _station_axis(words: list[str], unit: str) -> Meaning | None:
    found = _STATION_AXIS.fullmatch(" ".join(words))
    if not found or found[1] in _NOT_STATIONS or (unit and unit not in SCALES[found[2]]):
        return None
    return Meaning(found[2], unit, station=found[1].upper())


def _uncamel(label: str) -> str:
    return re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", label)


def _words(text: str) -> list[str]:
    return re.findall(r"[^\W_]+", text)
