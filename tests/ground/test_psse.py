import csv
import io
import random

import numpy as np
import pytest

from dstcast.errors import FormatError
from dstcast.ground.circuit import Circuit
from dstcast.ground.grid_files import read_grid_files
from tests.ground.psse_case import LINE_VOLTS, gic, raw, three_windings, write_case
from tests.support.command import dstcast
from tests.support.shared import shared

LOOP_A = LINE_VOLTS / (3 + 0.6 + 0.6 + 3 * (0.5 + 0.5))


def effective_a(tmp_path, raw_text=None, gic_text=None):
    grid = read_grid_files(write_case(tmp_path, raw_text, gic_text))
    return abs(Circuit(grid).currents(np.array([[[1.0, 0.0]]])).effective_a[:, 0])


def north(group, blocked="0,0,0", resistors="0,0,0", buses="2,4,0", ohms="0.6,0.3,0"):
    return gic(f"{buses},'1',{ohms},{blocked},'{group}',0,1.0,{resistors},0")


@pytest.mark.parametrize("version", [33, 34, 35])
def test_each_version_gives_the_current_found_by_hand_and_honours_an_open_line(tmp_path, version):
    assert effective_a(tmp_path, raw(version)) == pytest.approx([LOOP_A, LOOP_A], abs=1e-3)
    assert effective_a(tmp_path, raw(version, line_status=0)) == pytest.approx([0, 0], abs=1e-3)


@pytest.mark.parametrize(
    ("raw_text", "gic_text", "added_ohm"),
    [
        (raw(x=-0.01), gic(), np.inf),
        (raw().replace('"North",500,1', '"North",500,4'), gic(), np.inf),
        (raw(), north("YNd1", blocked="1,0,0"), np.inf),
        (raw(), north("Yd1"), np.inf),
        (raw(), north("YNa0", blocked="0,1,0"), np.inf),
        (raw(), gic(branch="0,0,0"), np.inf),
        (raw(), north("YNd1", resistors="2.5,0,0"), 7.5),
        (raw(), north("YNa0"), 0.3),
        (raw(), north("Dyn1", buses="4,2,0", ohms="0.3,0.6,0"), 0),
        (raw(), gic(branch="5.0,,"), 2),
        (raw(north_unit=three_windings()), north("YNyn0d1", buses="2,4,5"), 0),
        (raw(north_unit=three_windings()), north("YNa0d1", buses="2,4,5"), 0.3),
        (raw(north_unit=three_windings(2)), north("YNa0d1", buses="2,4,5"), 0.3),
        (raw(north_unit=three_windings(4)), north("YNa0d1", buses="2,4,5"), np.inf),
        (raw(north_unit=three_windings(0)), north("YNa0d1", buses="2,4,5"), np.inf),
    ],
)
def test_each_device_changes_the_loop_as_it_should(tmp_path, raw_text, gic_text, added_ohm):
    expected_a = LINE_VOLTS / (7.2 + added_ohm)
    assert effective_a(tmp_path, raw_text, gic_text) == pytest.approx([expected_a] * 2, abs=1e-3)


@pytest.mark.parametrize(
    "gic_text", [gic(shunts="2,'1',0.6,0\n"), gic(branch="0,,,0.6,0", version=4)]
)
def test_a_reactor_takes_its_share_of_the_current(tmp_path, gic_text):
    line_a = LINE_VOLTS / 6.9
    assert effective_a(tmp_path, None, gic_text) == pytest.approx([line_a, line_a / 2], abs=1e-3)


@pytest.mark.parametrize(("status", "share"), [(1, 0), (0, 1)])
def test_a_closed_switch_joins_its_buses(tmp_path, status, share):
    """The switch shorts the auto's series winding, which has half of the turns."""
    switch = f"2,4,'1',0.0001,{'0,' * 12}{status}\n"
    south_a, north_a = effective_a(tmp_path, raw(34, switches=switch), north("YNa0"))
    assert north_a / south_a == pytest.approx(0.5 + share / 2, abs=1e-3)


@pytest.mark.parametrize(
    ("form", "impedance"), [(1, "0.0004,0,500"), (2, "0.002,0,500"), (3, "1e6,0,500")]
)
def test_a_missing_winding_is_guessed_from_any_form_of_impedance_and_said(
    tmp_path, form, impedance
):
    unit = f"2,4,0,'1',1,{form},1,0,0,2,'',1\n{impedance}\n1,0\n1,0"
    grid = read_grid_files(write_case(tmp_path, raw(north_unit=unit), north("", ohms="0,0,0")))
    assert [coil.ohm_per_phase for coil in grid.transformers[1].coils] == pytest.approx([0.5, 0.5])
    assert grid.notes == (
        "guessed the vector group from the voltages: 2-4-1",
        "guessed winding resistances from the .raw's R: 2-4-1",
    )


@pytest.mark.parametrize(
    ("raw_text", "gic_text", "complaint"),
    [
        (raw(32), gic(), "case.raw: line 1: version 32 is not read"),
        (raw(36), gic(), "case.raw: line 1: version 36 is not read"),
        (raw(), gic(version=5), "case.gic: line 1: version 5 is not read"),
        (raw().replace("0.0012", "low"), gic(), "case.raw: line 15: field 4, R, is 'low'"),
        (raw().replace("1,-2,", "1,9,"), gic(), "case.raw: line 15: bus 9 is not among"),
        (
            raw().split("0 / branches")[0],
            gic(),
            "case.raw: the file is cut short, within the branches",
        ),
        (raw(), north("Q7"), "case.gic: line 12: the vector group 'Q7'"),
        (
            raw(),
            north("YNd1", buses="2,5,0"),
            "case.gic: line 12: transformer 2-5, .* not in the .raw",
        ),
        (raw(), north("YNd1", ohms="-1,0,0"), "case.gic: line 12: .* a negative resistance"),
        (raw(), gic().replace("51.0,-95.0", "-95.0,51.0"), "case.gic: line 3: .* swapped"),
        (raw(), gic().replace("51.0,-95.0", "51.0,95.0"), "case.gic: branch 1-2 would be"),
    ],
)
def test_a_fault_is_named_by_file_and_line(tmp_path, raw_text, gic_text, complaint):
    with pytest.raises(FormatError, match=complaint):
        read_grid_files(write_case(tmp_path, raw_text, gic_text))


def test_a_damaged_case_is_read_or_refused_but_never_crashes(tmp_path):
    chance, refused = random.Random(1), 0
    for _ in range(300):
        texts = [raw(34, north_unit=three_windings()), north("YNa0d1", buses="2,4,5")]
        which = chance.randrange(2)
        at = chance.randrange(len(texts[which]))
        insert = chance.choice(["", "0", ",", "'", "-", "\n", "nan", "/", "4"])
        texts[which] = texts[which][:at] + insert + texts[which][at + chance.randrange(4) :]
        try:
            assert np.isfinite(effective_a(tmp_path, *texts)).all()
        except FormatError:
            refused += 1
    assert 50 < refused < 250


def test_the_files_may_come_from_windows_in_either_order_or_as_one_name(tmp_path):
    paths = write_case(tmp_path)
    clean = read_grid_files(paths)
    assert [station.earth for station in clean.substations] == [None, "IP1"]
    for path in paths:
        path.write_bytes(path.read_text().replace("\n", "\r\n").encode("utf-16"))
    assert read_grid_files(paths[::-1]) == read_grid_files(paths[:1]) == clean


def powerworld(name):
    rows = csv.DictReader(
        shared(f"data/grids/expected/{name}_transformer.csv")[0].read_text().splitlines()[1:]
    )
    return {f"{r['BusNum3W']}-{r['BusNum3W:1']}-{r['LineCircuit'].strip()}": r for r in rows}


@pytest.mark.parametrize("name", ["bus4", "epri", "uiuc150bus"])
def test_effective_currents_and_losses_are_powerworlds(tmp_path, name):
    raw_text, gic_text = (
        shared(f"data/grids/psse/{name}.{end}")[0].read_text() for end in ("raw", "gic")
    )
    # The published results for epri are those of a grid with autos in place of its YNyn units.
    paths = write_case(tmp_path, raw_text, gic_text.replace("YNyn0", "YNa0"))
    done = dstcast("gic", *paths, "--east", 1, "--effective")
    rows, expected = list(csv.DictReader(io.StringIO(done.stdout))), powerworld(name)
    assert len(rows) == len(expected)
    for row in rows:
        theirs = expected[row["transformer"]]
        assert float(row["effective_a"]) == pytest.approx(
            float(theirs["GICXFIEffective1"]), abs=0.1
        )
        assert float(row["loss_mvar"]) == pytest.approx(float(theirs["GICQLosses"]), abs=0.1)
    assert ("guessed the grounding" in done.stderr) == (name == "uiuc150bus")


def test_hortons_tables_give_powerworlds_effective_currents():
    tables = [
        shared(f"data/gic/horton2012_{n}.csv")[0] for n in ("substations", "lines", "transformers")
    ]
    ours_a = abs(
        Circuit(read_grid_files(tables)).currents(np.array([[[0.0, 1.0]]])).effective_a[:, 0]
    )
    theirs_a = [float(row["GICXFIEffective1"]) for row in powerworld("horton2012").values()]
    assert sorted(ours_a) == pytest.approx(sorted(theirs_a), abs=0.1)


@pytest.mark.parametrize(
    ("files", "counts"),
    [
        (("activsg200_v34.raw.xz", "activsg200.gic"), (111, 180, 66)),
        (("epri.raw", "epri_v4.gic"), (8, 16, 15)),
    ],
)
def test_the_newer_versions_samples_are_read_whole(files, counts):
    grid = read_grid_files([shared(f"data/grids/psse/{name}")[0] for name in files])
    assert (len(grid.substations), len(grid.lines), len(grid.transformers)) == counts
