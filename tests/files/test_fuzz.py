"""Damaged copies of real files: a parser returns data or raises `FormatError`, nothing else."""

import json
import os
import random
import re
from contextlib import suppress

import pytest

from dstcast.config import load_settings
from dstcast.errors import FormatError, UsageError
from dstcast.feeds.intermagnet import parse_intermagnet
from dstcast.file_text import read_bytes
from dstcast.files.archive import read_archive, read_one
from dstcast.files.measured_gic import read_measured_gic
from dstcast.files.source import Hints
from dstcast.solarwind.inputs import build_inputs
from dstcast.times import HOUR_S, floor_to, to_iso
from tests.files import producers, samples
from tests.support.command import REPOSITORY
from tests.support.shared import shared

ROUNDS = int(os.environ.get("FUZZ_ROUNDS", 100))
ODD_TOKENS = [
    *(b"", b"NaN", b"null", b"true", b"1e999", b"-1e300", b"9" * 30, b"0", b"-1", b"[]", b"{}"),
    *(b'"', b'""', b"\x00", b"\xff\xfe", b"\n", b",", b";", b"9999", b"0001", b"\\ud800", b"%s"),
]
TABLE = b"time,bx,by,bz,density,speed,dst\n" + b"".join(
    b"2024-05-13 %02d:00,1.5,-2.5,-10.25,5.5,450,-20\n" % hour for hour in range(4)
)
FILES = [
    "feeds/captures/kyoto-dst__2022-07-21.json",
    "feeds/captures/rtsw_ephemerides_1h__2026-10-03.json",
    "feeds/captures/propagated-solar-wind-1-hour__2026-09-26.json",
    "feeds/captures/ace-swepam__2025-02-20.txt",
    "feeds/captures/dst2304.for.request__2023-04-21.txt",
    "feeds/captures/iswa-hapi-swpc_rtsw_mag_P1M__2026-09-09.csv",
    "feeds/captures/iaga2002-esk-minute__2003-10-30.min",
    "data/omni2/omni2_2024.dat.xz",
    None,
]

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def damaged_copies(content):
    chance = random.Random(len(content))
    tokens = re.findall(rb"[\w.+-]+|.", content, re.DOTALL)
    for _ in range(ROUNDS):
        copy = list(tokens)
        for _ in range(chance.choice([1, 1, 2, 5])):
            at = chance.randrange(len(copy))
            copy[at] = chance.choice([chance.choice(ODD_TOKENS)] * 3 + [chance.choice(tokens)])
        yield b"".join(copy[: chance.choice([None] * 9 + [at])])


@pytest.mark.parametrize("name", FILES)
def test_archives_and_feed_bodies(name, tmp_path):
    content = read_bytes(shared(name)[0]) if name else TABLE
    if len(content) > 50_000:
        content = b"".join(content.splitlines(keepends=True)[:40])
    survivors = 0
    for copy in damaged_copies(content):
        (tmp_path / "copy").write_bytes(copy)
        with suppress(FormatError):
            archive = read_archive(tmp_path / "copy")
            if (newest_s := archive.observations.newest_s) is not None:
                assert to_iso(archive.observations.oldest_s) <= to_iso(newest_s)
                assert len(build_inputs(archive, floor_to(newest_s, HOUR_S), 1)) == 1
                survivors += 1
    assert 0 < survivors < ROUNDS


HOURS, MINUTES = samples.storm(24), samples.storm(6, 60)
GROUND = producers.magnetometer(6)
MADE = {
    "omni minutes": lambda _: producers.omni_minutes(MINUTES),
    "omniweb": lambda _: producers.omniweb_page(HOURS),
    "cdaweb": lambda _: producers.cdaweb_text(MINUTES),
    "hapi": lambda _: producers.hapi(MINUTES),
    "kyoto page": lambda _: producers.kyoto_page(HOURS),
    "iaga": lambda _: producers.iaga("UPS", "UPSX UPSY", producers.iaga_rows(GROUND)),
    "image": lambda _: samples.text(
        GROUND, "YYYY MM DD HH MM SS NUR X NUR Y", layout="%Y %m %d %H %M %S", separator=" "
    ),
    "supermag": lambda _: samples.text(GROUND, "Date_UTC,IAGA,dbn_nez,dbe_nez", layout="%FT%T,WNG"),
    "spreadsheet": lambda _: samples.text(
        MINUTES,
        "Date;Time;Bx;By GSE;Bz GSE;Kp;N;V;T;Dst",
        layout="%m/%d/%Y;%I:%M %p",
        separator=";",
    ),
    "vintages": lambda _: samples.text(
        {name: HOURS[name] for name in ("time", "dst")},
        "time,seen,dst",
        layout="%Y%m%d%H,%FT%T+01:00",
    ),
    "json": lambda _: json.dumps({name: values.tolist() for name, values in MINUTES.items()}),
    "nerc": lambda _: samples.text(
        {"time": GROUND["time"], "gic": MINUTES["bz"]},
        "GICDeviceID,SampleDateTime,GICMeasured",
        layout="7,%m/%d/%Y %I:%M:%S %p",
    ),
    "parquet": lambda _: producers.parquet(MINUTES),
    "xlsx": lambda _: producers.xlsx(MINUTES),
    "cdf": lambda folder: producers.cdf(MINUTES, folder),
    "netcdf 3": lambda folder: producers.netcdf(MINUTES, folder),
    "netcdf 4": lambda folder: producers.netcdf(MINUTES, folder, "NETCDF4"),
}


def copies_with_changed_bytes(content):
    chance = random.Random(len(content) // 1000)
    for _ in range(ROUNDS):
        copy = bytearray(content)
        for _ in range(chance.choice([1, 1, 3, 20])):
            at = chance.randrange(len(copy))
            copy[at] = chance.choice([0, 1, 127, 255, chance.randrange(256)])
        yield bytes(copy[: chance.choice([None] * 9 + [at])])


@pytest.mark.parametrize("name", MADE)
def test_the_layouts_of_other_producers(name, tmp_path, monkeypatch):
    # The limit must also cover the import of the reader's library, on a slow machine.
    monkeypatch.setattr("dstcast.files.isolated.LEAST_CPU_S", 4)
    content, path = MADE[name](tmp_path), tmp_path / "copy"
    is_text = isinstance(content, str)
    survivors = 0
    for copy in damaged_copies(content.encode()) if is_text else copies_with_changed_bytes(content):
        path.write_bytes(copy)
        with suppress(FormatError):
            found = read_measured_gic(path) if name == "nerc" else read_one(path, Hints()).summary()
            survivors += bool(found)
    assert 0 < survivors < ROUNDS


def test_intermagnet():
    content = read_bytes(shared("feeds/captures/intermagnet-gin-bou__2026-09-09.json")[0])
    survivors = 0
    for copy in damaged_copies(content):
        with suppress(FormatError):
            survivors += len(parse_intermagnet(copy, "BOU")) > 0
    assert 0 < survivors < ROUNDS


def test_configuration(tmp_path):
    example = re.sub(rb"(?m)^#( .*)?", b"", (REPOSITORY / "config/dstcast.toml").read_bytes())
    survivors = 0
    for copy in damaged_copies(example):
        (tmp_path / "copy").write_bytes(copy)
        with suppress(UsageError):
            survivors += load_settings(tmp_path / "copy") is not None
    assert 0 < survivors < ROUNDS
