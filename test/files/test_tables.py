import contextlib
import csv
import math
import zipfile

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tracking_nodes.core.errors import InputError
from tracking_nodes.core.health import Health
from tracking_nodes.files.columns import ACCELERATION, ANGLE, LENGTH, NAME, NUMBER, SPEED, TEXT, TIME, TURN_RATE
from tracking_nodes.files.tables import read_positions, read_table, write_positions, write_table
from tracking_nodes.files.text import TextFile, decode
from tracking_nodes.files.tum import write_tum

RANGES = {"time": TIME, "beacon": NAME, "range": LENGTH}
CLEAN = {"time": [1000.5, 1001.0], "beacon": ["1", "B"], "range": [2.5, 3.0]}


def read(text, required=RANGES, *arguments, **options):
    table = read_table(TextFile("file.csv", text), required, *arguments, **options)
    return {name: values.tolist() for name, values in table.items()}


@pytest.mark.parametrize(
    "text",
    [
        "time,beacon,range\n1000.5,1,2.5\n1001,B,3",
        "time;beacon;range\n1000,5;1,0;2,5\n1001;B;3\n",
        "sep=;\nTime;Beacon;Range\n1.000,5;1;2,5\n1.001,0;B;3\n;;\n",
        'time,beacon,range\n"1000,5",1,"2,5"\n1001,B,3\n',
        'time,beacon,range\n"1,000.5",1,2.5\n"1,001",B,3\n',
        "time\tbeacon\trange\n1 000,5\t1\t2,5\n1 001\tB\t3\n",
        "time   beacon  range\n 1000.5  1  2.5\n1001\tB  3\n",
        " RANGE , Beacon ,note, time \n2.5 , 1.0 ,, 1000.5\n\n3,B,ok,1001\n",
        "time and range of each beacon\n\nLab 2,,\ntime,beacon,range\n1000.5,1,2.5,,\n1001,B,3,\n",
        '# time,beacon,range\n"1000.5", "1", "2.5"\n1.001e3,B,+3\n',
        "Time (ms),beacon,range_cm\n1000500,1,250\n1001000,B,300\n",
        "time;beacon;range\n[ms];-;[cm]\n1000500;1;250\n1001000;B;300\n",
        "time,beacon,range\n1000.5,1,２．５\n1001,B,3",
        "time [µs],beacon,Range in mm\n1000500000,1,2500\n1001000000,B,3000\n",
        ",timeNs,beacon,range/m,range_sigma\n0,1000500000000,1,2.5,0\n1,1001000000000,B,3,0.0\n",
        "time,beacon,range\n1970-01-01T00:16:40.5Z,1,2.5\n1970-01-01 01:16:41+01:00,B,3\n",
    ],
)
def test_untidy_files_give_the_clean_result(text):
    health = Health()
    assert read(text, health=health) == CLEAN
    assert not health.counts and not health.warnings


def test_units_of_every_kind_convert():
    columns = {"yaw": ANGLE, "v": SPEED, "w": TURN_RATE, "x": ACCELERATION.also("Linear Acceleration x")}
    table = read('yaw (°),v_km_per_h,w [deg/s],"Linear Acceleration x (m/s²)"\n90,3.6,−180,2\n', columns)
    assert np.ravel(list(table.values())) == pytest.approx([math.pi / 2, 1, -math.pi, 2])


def test_a_format_may_have_no_header_and_its_own_unit():
    table = read("1500000000,0.5,7\n2000000000,0.25,8\n", {"t": TIME.assuming("ns"), "x": NUMBER}, header=["t", "x"])
    assert table == {"t": [1.5, 2.0], "x": [0.5, 0.25]}


def test_bad_rows_are_counted_and_the_first_is_named():
    health = Health()
    text = "time,beacon,range\n1000.5,1,2.5\n\n2,1,far\n3,,1\n4,1,inf\n5,1,2,5\n1001,B,3\n1002,B"
    assert read(text, health=health) == CLEAN
    assert health.counts == {"bad rows in file.csv": 5}
    assert "line 4 has 'far' under 'range'" in "".join(health.warnings.values())


def test_a_blank_optional_cell_is_nan():
    assert np.isnan(read("x,z\n1,\n2,NA\n3,4\n", {"x": LENGTH}, {"z": LENGTH})["z"]).tolist() == [True, True, False]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "empty"),
        ("time,beacon,rnage\n1,1,2\n", "no column is called 'range' .*'rnage'"),
        ("1,1,2\n2,1,2\n", "needs a header row"),
        ("time,beacon,range,Range\n1,1,2,2\n", "both give 'range'"),
        ("time,beacon,range (furlong)\n1,1,2\n", "no known unit of length; use one of m, cm"),
        ("time,beacon,range\n1,5,1,2,5\n", "line 2 .* decimal commas"),
        ('time,beacon,range\n1,1,"2,500"\n', "decimals or thousands"),
        ('time,beacon,range\n1,"1,2\n2,1,2\n3,1,2\n', "line 2 opens a quote"),
        ("time,beacon,range\n1700000000000,1,2\n", "milliseconds; call it time_ms"),
        ("time,beacon,range\n1700000000000000000,1,2\n", "nanoseconds"),
        (f"time,beacon,range\n1,{'n' * 101},2\n", "limit of 100"),
    ],
)
def test_refusals_name_the_file_and_the_cause(text, cause):
    with pytest.raises(InputError, match=f"^file.csv: .*{cause}"):
        read(text)


@pytest.mark.parametrize(("angles", "suspect"), [(np.arange(0, 360, 3.0), True), (np.arange(0, 40, 0.05), False)])
def test_degrees_are_suspected_but_not_a_heading_that_winds_up(angles, suspect):
    health = Health()
    read("yaw\n" + "\n".join(map(str, angles)), {"yaw": ANGLE}, health=health)
    assert ("yaw_deg" in "".join(health.warnings.values())) == suspect


def test_names_in_a_guessed_code_page_draw_a_warning():
    health = Health()
    table = read_table(decode("ssid\nKüche\n".encode("cp1252"), "scan.csv"), {"ssid": TEXT}, health=health)
    assert list(table["ssid"]) == ["Küche"] and "Windows-1252" in "".join(health.warnings.values())


NAMES = st.text(
    st.characters(exclude_categories=("C", "M", "Z")) | st.sampled_from("=+-@'\",; "), min_size=1, max_size=8
)


@given(
    st.lists(st.tuples(NAMES.map(str.strip).filter(bool), st.floats(allow_nan=False, allow_infinity=False)), min_size=1)
)
def test_what_is_written_reads_back_and_holds_no_formula(tmp_path_factory, rows):
    path = tmp_path_factory.getbasetemp() / "written.csv"
    names, values = map(list, zip(*rows, strict=True))
    write_table(path, {"name": names, "value": np.array(values)})
    table = read_table(path, {"name": TEXT, "value": NUMBER})
    assert (table["name"].tolist(), table["value"].tolist()) == (names, values)
    for cell, _ in csv.reader(path.read_text(encoding="utf-8").split("\n")[:-1]):
        assert cell[0] not in "=@+-" or math.isfinite(float(cell))


@given(st.text(alphabet='0123456789,;.\t"\n -ex', max_size=60))
def test_any_rows_give_finite_numbers_or_a_refusal(rows):
    with contextlib.suppress(InputError):
        table = read("time,beacon,range\n" + rows)
        assert np.isfinite(table["time"] + table["range"]).all() and all(table["beacon"])


def test_a_wide_real_table_reads_as_the_csv_module_does(shared_data):
    with zipfile.ZipFile(shared_data / "uji" / "UJIndoorLoc.zip") as archive:
        data = archive.read(next(name for name in archive.namelist() if "validation" in name))
    header, *rows = csv.reader(data.decode().splitlines())
    for text in (data, data.replace(b",", b";").replace(b".", b",")):
        table = read_table(decode(text, "validation.csv"), {"FLOOR": NUMBER}, others=NUMBER)
        assert np.array_equal(np.column_stack([table[name] for name in header]), np.array(rows, float))


def test_positions_read_back(tmp_path):
    positions = {"007": (1.0, -2.0, 3.0), "=1+1": (0.1, 0.2, 0.3), "<b>": (0.0, 0.0, 0.0)}
    write_positions(tmp_path / "map.csv", "beacon", positions, sigma=[0.1, 0.2, 0.3])
    assert read_positions(tmp_path / "map.csv", "beacon") == positions


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("1,0,0,1\n1.0,1,1,1", "listed twice"),
        ("A,1,2,1\nTotal,1,2,1", "sum"),
        ("1,0,0,1\n2,1,1,", "no z"),
        ("1,0,0,1\n2,,1,1", "line 3"),
        ("", "no tag"),
    ],
)
def test_a_faulty_map_is_refused(tmp_path, rows, cause):
    (tmp_path / "map.csv").write_text("tag,x,y,z\n" + rows)
    with pytest.raises(InputError, match=cause):
        read_positions(tmp_path / "map.csv", "tag")


def test_evo_reads_a_trajectory_with_its_exact_times(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))  # evo writes its settings on import
    files = pytest.importorskip("evo.tools.file_interface")
    poses = np.array([[1_700_000_000.123456789, 1, 2, 3], [1_700_000_000.123457, 4, 5, -1]])
    write_tum(tmp_path / "estimate.tum", poses)
    trajectory = files.read_tum_trajectory_file(tmp_path / "estimate.tum")
    assert np.array_equal(trajectory.timestamps, poses[:, 0])
    assert trajectory.positions_xyz[:, :2] == pytest.approx(poses[:, 1:3])
    assert trajectory.get_orientations_euler()[:, 2] == pytest.approx(poses[:, 3])
