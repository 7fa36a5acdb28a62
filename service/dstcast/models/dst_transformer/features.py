"""The network's inputs, scaled to about one. Training builds them with the same functions."""

from dataclasses import dataclass

import numpy as np

from dstcast.arrays import Bools, Floats, along_last_axis, hold, last_true_index
from dstcast.last_result import remembering
from dstcast.solarwind.wind import Wind

_LARGEST_FEATURE = 10.0
_ANCHOR_DECAY_H = 15.0
_OLDEST_DST_H = 1000


@dataclass(frozen=True)
class NewestDst:
    dst_nt: float = 0.0
    age_h: int = _OLDEST_DST_H


def _compressed(scaled: Floats) -> Floats:
    """Linear in ordinary wind and logarithmic in great storms, to stay near the training range."""
    return np.asarray((3 * np.arcsinh(scaled / 3)).clip(-_LARGEST_FEATURE, _LARGEST_FEATURE))


def of_wind(wind: Wind) -> Floats:
    """The paper's seven quantities, along a new last axis."""
    scaled = [
        (wind.bt_nt - 5) / 4,
        wind.bz_nt / 3,
        np.log(wind.temperature_k / 7e4),
        np.log(wind.density_cm3 / 5),
        (wind.speed_km_s - 420) / 100,
        2 * (np.sqrt(wind.pressure_npa) - 1.3),
        -1e-3 * wind.speed_km_s * wind.bz_nt / 1.5,
    ]
    return _compressed(along_last_axis(scaled))


def of_transit(closed: Floats, coming: Floats, known: Bools) -> Floats:
    """The coming hour's wind features, their change from the closed hour's, and a one; or zeros."""
    features = np.concatenate([coming, coming - closed, known[:, None]], axis=1)
    return np.where(known[:, None], features, 0.0)


@remembering
def of_dst(newest: NewestDst, dst_nt: Floats) -> tuple[NewestDst, Floats, Floats]:
    """The newest Dst afterwards, the anchor that each hour's forecast is added to, and features.

    The anchor is the hour's Dst. Through hours that lack one it fades to zero while the second
    feature rises from 0 to 1, so the network passes smoothly from extrapolating to simulating.
    """
    held_nt = hold(np.append(newest.dst_nt, dst_nt))[1:]
    rows = np.arange(len(dst_nt))
    age_h = np.minimum(rows - last_true_index(~np.isnan(dst_nt)), newest.age_h + rows + 1)
    age_h = np.minimum(age_h, _OLDEST_DST_H)
    anchor_nt = held_nt * np.exp(-age_h / _ANCHOR_DECAY_H)
    features = np.stack([_compressed(anchor_nt / 20), age_h / (age_h + 2)], axis=-1)
    return NewestDst(float(held_nt[-1]), int(age_h[-1])), anchor_nt, features
