import numpy as np
import pytest

from dstcast.ground.earth import EARTH_MODELS, MEMORY_MIN, LayeredEarth
from tests.support.shared import shared

QUEBEC = EARTH_MODELS["quebec"]


def published(name):
    return np.genfromtxt(shared(f"data/gic/{name}")[0], delimiter=",", names=True, dtype=None)


def test_the_impedance_matches_the_quebec_test_case():
    case = published("quebec_test_case.csv")
    transfer = QUEBEC.transfer_mv_km_nt(case["frequency_hz"])
    assert abs(transfer) == pytest.approx(case["k_mv_per_km_per_nt"], rel=1e-3)
    assert np.angle(transfer, deg=True) == pytest.approx(case["k_phase_deg"], abs=0.01)


def test_the_named_earths_are_the_published_ones():
    layers = published("earth_models.csv")
    assert set(layers["model"]) == set(EARTH_MODELS)
    for name, earth in EARTH_MODELS.items():
        own = layers[layers["model"] == name]
        assert own["thickness_km"].tolist() == [*earth.thickness_km, np.inf]
        assert own["resistivity_ohm_m"].tolist() == list(earth.resistivity_ohm_m)


def test_a_half_space_follows_cagniard_however_it_is_cut_into_layers():
    frequency_hz = np.array([1e-4, 1e-2, 1.0])
    for earth in (LayeredEarth((), (100,)), LayeredEarth((3, 9000), (100, 100, 100))):
        transfer = earth.transfer_mv_km_nt(frequency_hz)
        assert abs(transfer) == pytest.approx(np.sqrt(5 * 100 * frequency_hz))
        assert np.angle(transfer, deg=True) == pytest.approx(45)


@pytest.mark.parametrize("name", EARTH_MODELS)
@pytest.mark.parametrize("period_min", [3, 7, 15, 35, 80])
def test_the_field_from_minutes_has_the_amplitude_of_the_impedance(name, period_min):
    earth, angle = EARTH_MODELS[name], 2 * np.pi * np.arange(2000) / period_min
    steps_nt = np.diff(np.outer(np.sin(angle), [0, 100]), axis=0)
    north, east = earth.field_v_km(steps_nt)[MEMORY_MIN:].T
    expected = 0.1 * abs(earth.transfer_mv_km_nt(np.array([1 / (60 * period_min)]))[0])
    assert np.sqrt(2 * np.mean(north**2)) == pytest.approx(expected, rel=0.09)
    assert not east.any()


def test_a_rising_north_field_drives_a_westward_one_and_only_afterwards():
    steps_nt = np.zeros((20, 2))
    steps_nt[10, 0] = 50
    east = QUEBEC.field_v_km(steps_nt)[:, 1]
    assert not east[:10].any()
    assert (east[10:] < 0).all() and east.argmin() == 10


def test_the_field_from_an_rms_is_near_the_field_of_minutes_with_that_spectrum():
    white = np.random.default_rng(0).normal(size=(20_000, 2)) * [10, 1]
    steps_nt = white[1:] + 0.3 * white[:-1]
    true = np.sqrt(np.mean(QUEBEC.field_v_km(steps_nt) ** 2, axis=0))
    assert QUEBEC.field_rms_v_km(steps_nt.std(axis=0)) == pytest.approx(true, rel=0.2)
