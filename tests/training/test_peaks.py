import numpy as np
import pytest

from dstcast.errors import DstcastError
from dstcast.ground.geography import OBSERVATORIES
from dstcast.ground.peaks.model import FILENAME, load_peak_model
from dstcast.models.fitted import save_fitted
from dstcast.training.peaks.examples import training_set
from dstcast.training.peaks.fit import Effort, fit_peak_model
from tests.ground.peaks.scenes import weather
from tests.ground.synthetic import magnetometer

COUNT = 4 * 24 * 60
STORMY = np.arange(COUNT) // 360 % 2 == 1
LIGHT = Effort(members=1, steps=600, hidden=16)


def examples(count):
    field = magnetometer("WNG", count, step_nt=np.where(np.roll(STORMY, 40), 20.3, 1.3)[:count])
    return training_set(weather(STORMY, COUNT) | field, {"WNG": OBSERVATORIES["WNG"]}, [], 0)


def test_a_fit_is_repeatable_and_its_saved_file_gives_honest_bands_in_numpy(tmp_path):
    data = examples(COUNT)
    first, second = (fit_peak_model(data, 3, LIGHT).arrays() for _ in range(2))
    assert all(np.array_equal(first[name], second[name]) for name in first)
    save_fitted(tmp_path / FILENAME, first, command="test", seed=3, data_start="", data_end="")
    peaks = load_peak_model(tmp_path).from_wind(data.inputs(data.magnetometers))[:, 0]
    observed = data.magnetometers.peak[:, 0]
    assert np.corrcoef(peaks.middle, np.log10(observed))[0, 1] > 0.95
    low, high = peaks.quantile(0.05), peaks.quantile(0.95)
    assert np.mean((observed > low) & (observed < high)) > 0.85
    # The scene has two sizes of peak, 15 times apart. A band that held both would say nothing.
    assert np.median(high / low) < 4


def test_too_short_a_record_is_refused():
    with pytest.raises(DstcastError, match="under two days"):
        fit_peak_model(examples(600), 0, LIGHT)
