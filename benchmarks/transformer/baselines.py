"""The paper's classical baselines. Each returns Dst for every hour and horizon of `test`."""

from collections.abc import Callable

import numpy as np
from scipy.signal import lfilter
from sklearn.ensemble import RandomForestRegressor
from sklearn.linear_model import LinearRegression
from sklearn.metrics.pairwise import rbf_kernel
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVR
from statsmodels.tsa.arima.model import ARIMA

from dstcast.arrays import Floats
from dstcast.models.base import Mode
from dstcast.models.dst_transformer.layout import WIND_FEATURES
from dstcast.solarwind.inputs import HORIZONS
from dstcast.training.transformer.examples import Examples, Record

Regression = Callable[[Floats, Floats, Floats], Floats]
"""Training features, their targets and test features, to the test's targets."""

_MEMORIES_H = (1, 2, 4, 8, 16, 32, 64)
_SVR_HOURS = 6000
_ARIMA_ORDER = (3, 1, 2)
_ARIMA_HOURS = 20_000


def _features(examples: Examples, mode: Mode) -> Floats:
    """Running means stand in for the memory that these methods lack."""
    now = examples.hours[:, :WIND_FEATURES]
    if mode is Mode.EXTRAPOLATION:
        now = np.column_stack([now, examples.anchor_nt])
    means = [lfilter([1 / hours], [1, 1 / hours - 1], now, axis=0) for hours in _MEMORIES_H]
    # Neighbouring means are nearly equal, and trees and kernels would miss their difference.
    return np.hstack([means[0], *np.diff(means, axis=0)])


def regress(regression: Regression, mode: Mode, train: Record, test: Record) -> Floats:
    known, wanted = train.examples(mode), test.examples(mode)
    usable = ~(np.isnan(known.change_nt) | train.held_out).any(axis=1)
    features = _features(known, mode)[usable]
    scale = StandardScaler().fit(features).transform
    change_nt = regression(scale(features), known.change_nt[usable], scale(_features(wanted, mode)))
    return wanted.anchor_nt[:, None] + change_nt


def linear(features: Floats, targets: Floats, wanted: Floats) -> Floats:
    return LinearRegression().fit(features, targets).predict(wanted)


def random_forest(features: Floats, targets: Floats, wanted: Floats) -> Floats:
    forest = RandomForestRegressor(
        50, min_samples_leaf=5, max_features=1 / 3, max_samples=0.25, random_state=0
    )
    return forest.fit(features, targets).predict(wanted)


def support_vectors(features: Floats, targets: Floats, wanted: Floats) -> Floats:
    """The cost grows with the square of the hours, so it gets a random sample of them."""
    rows = np.random.default_rng(0).permutation(len(features))[:_SVR_HOURS]
    features, gamma = features[rows], 0.25 / features.shape[1]
    kernel = rbf_kernel(features, gamma=gamma)
    machines = [
        SVR(kernel="precomputed", C=3 * target.std(), epsilon=0.1 * target.std()).fit(
            kernel, target
        )
        for target in targets[rows].T
    ]
    kernels = (rbf_kernel(part, features, gamma=gamma) for part in np.array_split(wanted, 10))
    return np.vstack([np.column_stack([m.predict(part) for m in machines]) for part in kernels])


def arima(train: Record, test: Record) -> Floats:
    """From Dst alone, with the coefficients fixed after training."""
    fitted = ARIMA(train.inputs.dst_nt[-_ARIMA_HOURS:], order=_ARIMA_ORDER).fit()
    filtered = fitted.apply(test.inputs.dst_nt).filter_results
    state, path_nt = filtered.filtered_state, []
    for _ in range(HORIZONS):
        state = filtered.transition[..., 0] @ state
        path_nt.append(filtered.design[0, :, 0] @ state)
    return np.column_stack(path_nt)
