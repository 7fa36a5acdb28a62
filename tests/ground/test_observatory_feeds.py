import json

import numpy as np
import pytest

from dstcast.errors import FormatError
from dstcast.feeds.instruments import parse_fmi, parse_usgs
from dstcast.feeds.intermagnet import intermagnet_url, parse_intermagnet
from dstcast.observations import Kind
from dstcast.times import parse_iso, to_iso
from tests.ground.synthetic import magnetometer
from tests.support.shared import capture_bytes

FIELD = magnetometer("WNG", 60).get(Kind.GROUND, "WNG")
X, Y = FIELD.values.T + np.array([[0], [900]])
H, DEGREES = np.hypot(X, Y), np.degrees(np.arctan2(Y, X))


@pytest.mark.parametrize(
    "elements",
    [
        {"X": X, "Y": Y},
        {"H": X, "E": Y},
        {"H": H, "D": 60 * DEGREES},
        {"H": H, "D": DEGREES},
        {"F": 2 * H, "D": DEGREES, "I": 60 + 0 * H},
    ],
)
def test_intermagnet_is_asked_for_native_components_and_each_kind_is_converted(elements):
    assert intermagnet_url("http://gin", "WNG", 10**9).endswith("orientation=Native")
    reply = {name: values.tolist() for name, values in elements.items()}
    reply["datetime"] = [to_iso(time_s) for time_s in FIELD.time_s]
    found = parse_intermagnet(json.dumps(reply).encode(), "WNG").get(Kind.GROUND, "WNG")
    assert pytest.approx(np.array([X, Y])) == found.values.T


def test_the_captured_reply_of_usgs_ends_at_its_last_whole_minute():
    body = capture_bytes("more/usgs_bou__2026-09-09.json")
    series = parse_usgs(body, "BOU").get(Kind.GROUND, "BOU")
    assert series.time_s[-1] == parse_iso("2026-09-09T15:42")
    assert series.values[-1] == pytest.approx([20350.128, 3352.939])
    with pytest.raises(FormatError, match="is for 'BOU', not FRD"):
        parse_usgs(body, "FRD")


def test_the_captured_file_of_fmi_is_nurmijarvis_whatever_its_header_says():
    series = parse_fmi(capture_bytes("more/fmi_NURdata_01__2026-09-17.txt"), "NUR").get(
        Kind.GROUND, "NUR"
    )
    assert len(series) in (9, 10) and 14_000 < series.values[0, 0] < 16_000
