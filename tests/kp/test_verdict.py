import pytest

from dstcast.kp.evidence import KpEvidence
from dstcast.kp_scale import ObservedKp
from dstcast.observations import Kind
from dstcast.solarwind.picture import InputReport, Summary
from dstcast.times import parse_iso
from dstcast.verdict import Evidence, judge

NOW_S = parse_iso("2024-05-10T18:00Z")


@pytest.mark.parametrize(
    ("dst_nt", "kp", "headline"),
    [
        (-60, 8, "G4 (severe) geomagnetic storm in progress · by Dst, moderate storm in progress"),
        (-60, 6, "Moderate geomagnetic storm in progress · G2 in progress"),
        (-260, 7, "Super geomagnetic storm in progress · G3 in progress"),
        (-20, 7, "G3 (strong) geomagnetic storm in progress"),
    ],
)
def test_the_graver_scale_heads_the_verdict(dst_nt, kp, headline):
    picture = Summary({Kind.DST: InputReport(NOW_S)}, dst_nt, [])
    observed = KpEvidence(ObservedKp(kp, NOW_S, True))
    assert judge(Evidence(NOW_S, picture, "ok", [], kp=observed)).headline == headline
