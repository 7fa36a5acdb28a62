import re
import shutil

import numpy as np
import pytest
from structlog.testing import capture_logs

from dstcast.errors import FormatError, UsageError
from dstcast.ground.chain import load_chain
from dstcast.ground.circuit import Circuit
from dstcast.ground.grid import Line
from dstcast.ground.grid_csv import read_grid_folder
from dstcast.ground.settings import GroundSettings

EXAMPLE = GroundSettings(grid="example").grid_files[0]
HEADER = ("from_bus", "to_bus", "ohm_per_phase")


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(EXAMPLE, tmp_path / "grid")


@pytest.mark.parametrize(
    ("name", "old", "new", "complaint"),
    [
        ("lines", "2,S400,W400", "2,S400,W401", "row 4: to_bus W401 dangles"),
        ("lines", "400,3.7", "400,-3.7", "row 4: ohm_per_phase is -3.7, a negative resistance"),
        ("lines", "400,3.7", "400,0", "row 4: ohm_per_phase is 0, too little for a line of 187 km"),
        ("lines", "400,3.7", "400,0.0023", "row 4: .* not per unit"),
        ("lines", "400,3.7", "400,", "row 4: ohm_per_phase is empty"),
        ("lines", "400,3.7", "400,low", "row 4, column ohm_per_phase: 'low' is not a number"),
        ("lines", "3.7,0", "3.7,maybe", "row 4: series_capacitor is 'maybe'"),
        ("lines", "2,S400,W400", "2,S400,S400", "row 4: the line begins and ends at bus S400"),
        ("lines", "ohm_per_phase", "ohm", "no header row with the column ohm_per_phase"),
        ("substations", "57.25,12.35", "12.35,57.25", "row 5: .* latitude and longitude swapped"),
        ("substations", "57.25,12.35", "-86.3,34.3", "row 5: .* latitude and longitude swapped"),
        ("substations", "57.25,12.35", "-57.25,12.35", "row 5: .* latitude the wrong sign"),
        ("substations", "12.35,0.2", "12.35,-0.2", "row 5: grounding_ohm is -0.2, a negative"),
        ("substations", "Example West", "Example South", "row 5: .* in an earlier row too"),
        ("substations", "Example West", "=1+1", "row 5: .* as a spreadsheet formula"),
        ("substations", "W-G2", "S130", "row 5: bus S130 already belongs to"),
        ("transformers", "gsu,E400", "gsu,X1", "row 8: hv_bus X1 dangles"),
        ("transformers", "gsu,E400", "gsu,W400", "row 8: bus W400 is in substation Example West"),
        ("transformers", "gsu,E400", "delta,E400", "row 8: type 'delta' is none of"),
        ("transformers", "G1,Example East", "G1,Elsewhere", "row 8: substation Elsewhere is not"),
        ("transformers", "Example East,gsu,E400", "Example Centre,gsu,C400", "row 8: .* grounding"),
    ],
)
def test_a_fault_is_named_by_file_and_row(folder, name, old, new, complaint):
    path = folder / f"{name}.csv"
    path.write_text(path.read_text().replace(old, new, 1))
    with pytest.raises(FormatError, match=f"{name}.csv: {complaint}"):
        read_grid_folder(folder)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_swedish_spreadsheet_reads_like_the_clean_files(folder, encoding):
    for path in folder.iterdir():
        path.write_text(path.read_text().replace("Example West", "Väst"), encoding="utf-8")
    clean = read_grid_folder(folder)
    for path in folder.iterdir():
        _, header, *rows = path.read_text(encoding="utf-8").replace(",", ";").splitlines()
        rows = [re.sub(r"(\d)\.(\d)", r"\1,\2", row) for row in rows]
        text = "\r\n".join(["Nätmodell;;", header.title().replace("_", " "), *rows, ";;;"])
        path.write_bytes(text.encode(encoding))
    assert read_grid_folder(folder) == clean


def test_a_grid_with_every_position_swapped_is_warned_of_and_gets_no_rms(folder):
    path = folder / "substations.csv"
    path.write_text(path.read_text().replace("latitude,longitude", "longitude,latitude"))
    with capture_logs() as logs:
        chain = load_chain(GroundSettings(grid=folder))
    assert chain.circuit is None and chain.whole_grid is not None
    assert "latitude and longitude are swapped" in logs[-1]["event"]


def test_a_missing_file_is_a_fault_of_the_configuration(folder):
    (folder / "lines.csv").unlink()
    with pytest.raises(UsageError, match=r"ground.grid: .*lines.csv: cannot be read"):
        load_chain(GroundSettings(grid=folder))


@pytest.mark.parametrize("row", ["7;8;3.512", "7;8;3,512", "7.0\t8.0\t3.512", '7,8,"3,512"'])
def test_three_decimals_and_numbered_buses_read_however_they_were_saved(folder, row):
    path = folder / "substations.csv"
    path.write_text(path.read_text().replace("S130", "S130 7").replace("SE-G", "SE-G 8"))
    (folder / "lines.csv").write_text(row[row.index("8") - 1].join(HEADER) + "\n" + row)
    assert read_grid_folder(folder).lines == (Line("7", "8", 3.512),)


def with_column(path, name, *first_cells, rest=""):
    title, header, *rows = path.read_text().splitlines()
    cells = [*first_cells, *[rest] * len(rows)]
    path.write_text("\n".join([title, f"{header},{name}", *map("{},{}".format, rows, cells)]))


def currents(folder):
    return Circuit(read_grid_folder(folder)).currents(np.ones((1, 1, 2)))


@pytest.mark.parametrize(
    ("column", "off"), [("status", "0"), ("In service", "no"), ("status", "open")]
)
def test_a_line_out_of_service_does_not_conduct(folder, column, off):
    with_column(folder / "lines.csv", column, off, off)
    assert currents(folder).ground_a[0, 0] == pytest.approx(-159.5, abs=0.05)


def test_a_transformer_out_of_service_carries_nothing(folder):
    with_column(folder / "transformers.csv", "status", "0")
    first, twin = currents(folder).effective_a[:2, 0]
    assert first == 0 and abs(twin) > 10


def test_the_short_name_of_the_capacitor_column_is_understood(folder):
    expected = read_grid_folder(folder)
    path = folder / "lines.csv"
    path.write_text(path.read_text().replace("series_capacitor", "series_cap"))
    assert read_grid_folder(folder) == expected


def test_an_ignored_column_is_named_unless_it_is_a_label(folder):
    with_column(folder / "lines.csv", "circuits", "2")
    with_column(folder / "lines.csv", "comment", "rebuilt")
    ignored = [note for note in read_grid_folder(folder).notes if note.startswith("ignored")]
    assert ignored == ["ignored these columns of lines.csv: 'circuits'"]


def test_a_coupler_within_a_station_may_have_no_resistance(folder):
    with (folder / "lines.csv").open("a") as lines:
        lines.write("16,W400,W-G1,400,0,0\n")
    assert read_grid_folder(folder).lines[-1] == Line("W400", "W-G1", 0.0)


def test_a_table_can_give_voltages_losses_limits_and_earths(folder):
    for column, cell in {
        "hv_kv": "500",
        "lv_kv": "125",
        "k_factor": "0.3",
        "limit_a": "40",
    }.items():
        with_column(folder / "transformers.csv", column, cell)
    with_column(folder / "substations.csv", "earth", "ap-1")
    grid = read_grid_folder(folder)
    unit = grid.transformers[0]
    assert (unit.coils[1].turns, unit.loss_mvar_per_a, unit.limit_a) == (0.25, 0.3, 40)
    assert [station.earth for station in grid.substations[:2]] == ["AP1", None]
