import pytest
from hypothesis import given
from hypothesis import strategies as st

from tracking_nodes.core.errors import InputError
from tracking_nodes.core.health import Health
from tracking_nodes.network.files import read_folder, read_sensor_map


def test_a_spreadsheets_sensor_map_is_read(tmp_path):
    text = "Field B\n\nID;Y (cm);X (cm);Complex\nnorth;250,5;100;Yes\nsouth;0;0;\neast;0;300;0\n"
    (tmp_path / "s.csv").write_text(text, encoding="utf-16")
    sensors = read_sensor_map(tmp_path / "s.csv")
    assert sensors.sensors == ("north", "south", "east")
    assert sensors.positions.tolist() == [[1, 2.505], [0, 0], [3, 0]]
    assert sensors.is_complex.tolist() == [True, False, False]


@given(
    st.lists(
        st.tuples(st.integers(0, 5), st.sampled_from("abc"), st.sampled_from(["1", "0", "TRUE", "no", "1.0"])),
        min_size=1,
    )
)
def test_rows_in_any_order_become_snapshots_in_order_of_time(tmp_path_factory, rows):
    path = tmp_path_factory.mktemp("log") / "detections.csv"
    path.write_text("time,sensor,detected\n" + "".join(f"{time},{name},{word}\n" for time, name, word in rows))
    snapshots = read_folder(path.parent, "", Health())[0]
    assert [each.time for each in snapshots] == sorted({row[0] for row in rows})
    read = [(s.time, *answer) for s in snapshots for answer in zip(s.sensors, s.detected, strict=True)]
    assert sorted(read) == sorted((time, name, word not in ("0", "no")) for time, name, word in rows)


def test_an_answer_that_is_neither_yes_nor_no_is_refused(tmp_path):
    (tmp_path / "detections.csv").write_text("time,sensor,detected\n1,a,0.7\n")
    with pytest.raises(InputError, match="neither yes nor no"):
        read_folder(tmp_path, "", Health())
