"""Synthetic grids, wind and magnetometers."""

import numpy as np

from dstcast.engine.ground_hindcast import ground_hindcast
from dstcast.ground.chain import load_chain
from dstcast.ground.settings import GroundSettings
from dstcast.observations import Archive, Kind, Observations, Series
from tests.support.synthetic import START_S, minutes, wind


def write_lattice_grid(folder, rows, columns, seed=0, west=11):
    """A jittered lattice over southern Sweden: two transformers and two lines a substation."""
    random = np.random.default_rng(seed)
    substations = ["substation,latitude,longitude,grounding_ohm,buses"]
    lines = ["from_bus,to_bus,ohm_per_phase"]
    units = ["transformer,substation,type,hv_bus,lv_bus,w1_ohm_per_phase,w2_ohm_per_phase"]
    for n in range(rows * columns):
        row, column = divmod(n, columns)
        latitude = 55 + 5 * (row + random.random()) / rows
        longitude = west + 7 * (column + random.random()) / columns
        substations.append(f"S{n},{latitude},{longitude},{random.uniform(0.1, 1)},H{n} L{n}")
        units += [f"A{n},S{n},auto,H{n},L{n},0.2,0.25", f"G{n},S{n},gsu,H{n},,0.3,"]
        neighbours = [n - 1] * (column > 0) + [n - columns] * (row > 0)
        lines += [f"H{other},H{n},{random.uniform(0.5, 4)}" for other in neighbours]
    folder.mkdir(exist_ok=True)
    for name, table in (("substations", substations), ("lines", lines), ("transformers", units)):
        (folder / f"{name}.csv").write_text("\n".join(table) + "\n")
    return folder


def restless_wind(count, start_s=START_S, speed_km_s=500.0, seed=0):
    random, phase = np.random.default_rng(seed), np.arange(count)
    return wind(
        minutes(count, start_s),
        bz_nt=6 * np.sin(phase / 70) + random.normal(0, 1, count),
        density_cm3=5 + 2 * np.sin(phase / 130) + random.normal(0, 0.3, count),
        speed_km_s=speed_km_s + 20 * np.sin(phase / 200) + random.normal(0, 4, count),
    )


def magnetometer(code, count, start_s=START_S, step_nt=3.0, seed=0):
    """A random walk whose steps have the given size: a number, or one for each minute."""
    x_nt, y_nt = np.cumsum(step_nt * np.random.default_rng(seed).normal(size=(2, count)), axis=1)
    series = Series.build(Kind.GROUND, minutes(count, start_s), x_nt=17000 + x_nt, y_nt=y_nt)
    return Observations.of([(code, series)])


def hindcast_columns(observations, start_s=None, end_s=None, parameters=None, **settings):
    chain = load_chain(GroundSettings(**settings), parameters)
    blocks = list(ground_hindcast(Archive(observations), chain, start_s=start_s, end_s=end_s))
    return {name: np.concatenate([block[name] for block in blocks]) for name in blocks[0]}
