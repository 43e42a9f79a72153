import shutil
import sqlite3
import subprocess
import sys
import tracemalloc
from contextlib import closing

import pytest
from hypothesis import given
from hypothesis import strategies as st
from rosbags import rosbag2
from rosbags.typesys import Stores, get_typestore
from support.bags import EPOCH, drive, serialized, write_bag

from tracking_nodes.core.errors import InputError
from tracking_nodes.core.records import Distance, Odometry, Ranges, Text
from tracking_nodes.files.bag_recording import read_recording
from tracking_nodes.files.bag_writer import BagWriter
from tracking_nodes.files.bags import Bag
from tracking_nodes.ros.nodes.recorder import Recorder

ENTRIES = [entry for entry in drive(30) if entry[0] != "/truth"]
FORMATS = [
    ("mcap", None),
    ("mcap", "storage"),
    ("mcap", "file"),
    ("mcap", "message"),
    ("sqlite3", None),
    ("sqlite3", "file"),
    ("sqlite3", "message"),
    ("ros1", None),
    ("ros1", "bz2"),
    ("ros1", "lz4"),
]


def essence(entries):
    return [(topic, at, each.time, each.ranges if type(each) is Ranges else each.x) for topic, at, each in entries]


def read(path):
    with Bag(path) as bag:
        return essence(bag.records()), bag.health


def storage_file(path):
    return next(each for each in path.iterdir() if each.suffix != ".yaml") if path.is_dir() else path


@pytest.mark.parametrize(("storage", "compression"), FORMATS)
def test_every_format_gives_the_same_records_with_or_without_its_metadata(tmp_path, storage, compression):
    path = write_bag(tmp_path / ("a #1?.bag" if storage == "ros1" else "run"), ENTRIES, storage, compression)
    records, health = read(path)
    assert records == essence(ENTRIES) and not health.warnings
    if path.is_dir():
        (path / "metadata.yaml").unlink()
        path = path.rename(tmp_path / "a #1?")
        assert read(path)[0] == read(storage_file(path))[0] == records


@pytest.mark.parametrize("storage", ["mcap", "sqlite3", "ros1"])
def test_split_bags_join_and_a_missing_part_is_named(tmp_path, storage):
    (tmp_path / "all").mkdir()
    for part in range(12):
        file = storage_file(write_bag(tmp_path / f"{part}.bag", ENTRIES[part * 40 :][:40], storage))
        file.rename(tmp_path / "all" / f"run_{part}{file.suffix}")
    assert read(tmp_path / "all")[0] == essence(ENTRIES)
    next((tmp_path / "all").glob("run_3.*")).unlink()
    assert "11 of its 12 files" in read(tmp_path / "all")[1].warnings["missing parts"]


@pytest.fixture(
    scope="module", params=[("mcap", None), ("mcap", "message"), ("sqlite3", None), ("ros1", None), ("ros1", "bz2")]
)
def whole_file(request, tmp_path_factory):
    return storage_file(write_bag(tmp_path_factory.mktemp("whole") / "run.bag", ENTRIES, *request.param))


@pytest.mark.parametrize("share", [0, 0.001, 0.41, 0.5, 0.7])
def test_a_cut_off_file_gives_its_beginning_and_a_warning(whole_file, tmp_path, share):
    data = whole_file.read_bytes()
    (tmp_path / whole_file.name).write_bytes(data[: int(len(data) * share)])
    records, health = read(tmp_path / whole_file.name)
    assert records == essence(ENTRIES)[: len(records)] and len(records) >= (share - 0.2) * len(ENTRIES)
    assert health.counts == {"bag files cut off or damaged": 1}


@pytest.mark.parametrize("storage", ["mcap", "sqlite3", "ros1"])
def test_garbled_bytes_give_records_or_a_refusal(tmp_path, storage):
    file = storage_file(write_bag(tmp_path / "run.bag", ENTRIES[:6], storage))
    data = file.read_bytes()

    @given(
        st.sampled_from([at for at, byte in enumerate(data) if byte not in b"\0 "]), st.binary(min_size=1, max_size=8)
    )
    def check(at, noise):
        file.write_bytes(data[:at] + noise + data[at + len(noise) :])
        try:
            assert len(read(file)[0]) <= 6
        except InputError as refusal:
            assert file.name in str(refusal)

    check()


def test_a_killed_ros1_recorder_keeps_its_open_chunk(tmp_path):
    data = bytearray(write_bag(tmp_path / "run.bag", ENTRIES, "ros1").read_bytes())
    index_at, chunk_at = data.index(b"index_pos=") + 10, data.rindex(b"size=") + 5
    end = chunk_at + 8 + int.from_bytes(data[chunk_at : chunk_at + 4], "little")
    # The index's place and the open chunk's two sizes are still zero.
    data[index_at : index_at + 8] = data[chunk_at : chunk_at + 8] = bytes(8)
    (tmp_path / "run.bag.active").write_bytes(data[:end])
    records, health = read(tmp_path / "run.bag.active")
    assert records == essence(ENTRIES) and health.counts == {"bag files cut off or damaged": 1}


def test_a_killed_sqlite_recorder_keeps_what_is_in_its_journal(tmp_path):
    file = storage_file(write_bag(tmp_path / "run", ENTRIES[:2], "sqlite3"))
    with closing(sqlite3.connect(file)) as database:
        database.execute("PRAGMA journal_mode = WAL")
        database.execute("INSERT INTO messages SELECT NULL, topic_id, timestamp + 1000000000, data FROM messages")
        database.commit()
        shutil.copytree(tmp_path / "run", tmp_path / "killed")
    assert len(read(tmp_path / "killed")[0]) == 4


@pytest.mark.parametrize("options", [{"use_chunking": False}, {"compression": "LZ4", "chunk_size": 5000}])
@pytest.mark.parametrize("ros1", [False, True])
def test_files_of_the_reference_mcap_writer(tmp_path, options, ros1):
    mcap = pytest.importorskip("mcap.writer")
    with (tmp_path / "run.mcap").open("wb") as file:
        writer = mcap.Writer(
            file, **options | {"compression": mcap.CompressionType[options.get("compression", "NONE")]}
        )
        writer.start("ros1" if ros1 else "ros2")
        channels = {}
        for topic, arrival, record in ENTRIES:
            ros_type, data = serialized(record, ros1=ros1)
            if topic not in channels:
                schema = writer.register_schema(ros_type.replace("/msg/", "/") if ros1 else ros_type, "", b"")
                channels[topic] = writer.register_channel(topic, "ros1" if ros1 else "cdr", schema)
            writer.add_message(channels[topic], round(arrival * 16) * 62_500_000, data, 0)
        writer.finish()
    assert read(tmp_path / "run.mcap")[0] == essence(ENTRIES)


@pytest.mark.parametrize("store", [Stores.ROS2_HUMBLE, Stores.ROS2_JAZZY, Stores.ROS1_NOETIC])
def test_range_messages_of_each_distribution(tmp_path, store):
    entries = [(f"/a{length}", EPOCH, Distance(EPOCH, 1.5, "f" * length)) for length in range(4)]
    storage = "ros1" if store == Stores.ROS1_NOETIC else "sqlite3"
    with Bag(write_bag(tmp_path / "run.bag", entries, storage, store=get_typestore(store))) as bag:
        assert bag.records() == entries


def test_topics_written_one_after_another_merge_by_time(tmp_path):
    assert read(write_bag(tmp_path / "run", sorted(ENTRIES, key=lambda entry: entry[0])))[0] == essence(ENTRIES)


@pytest.mark.parametrize("storage", ["mcap", "sqlite3"])
def test_the_runs_of_a_restarted_clock_stay_apart(tmp_path, storage):
    entries = ENTRIES[:100] + ENTRIES[:60]
    assert read(write_bag(tmp_path / "run", entries, storage))[0] == essence(entries)


def test_topics_are_found_by_type_and_listed_when_unsure(tmp_path):
    with Bag(write_bag(tmp_path / "run", drive(1))) as bag:
        assert (bag.choose(Ranges, "", "source"), bag.choose(Text, "", "source")) == ("/ranges", None)
        assert bag.choose(Odometry, "odom", "source") == "/odom"
        for requested, message in [("", "source:= from /odom, /truth"), ("/odo", "mean '/odom'"), ("ranges", "is a")]:
            with pytest.raises(InputError, match=message):
                bag.choose(Odometry, requested, "source")


def test_what_is_not_one_bag_is_refused(tmp_path):
    (tmp_path / "monday.bag").write_text("a shopping list")
    (tmp_path / "tuesday.bag").touch()
    for path, cause in [
        (tmp_path, "monday.bag is no MCAP"),
        (tmp_path / "monday.bag", "no MCAP"),
        (tmp_path / "x", "not exist"),
    ]:
        with pytest.raises(InputError, match=cause):
            Bag(path)


KILLED_RECORDER = """
import os, pathlib, sys
from tracking_nodes.files.bag_writer import BagWriter
writer = BagWriter(pathlib.Path(sys.argv[1]))
for second in range(30):
    writer.write("/note", "std_msgs/msg/String", second, bytes.fromhex(sys.argv[2]))
    if second in (9, 19):
        writer.flush()
os.kill(os.getpid(), 9)
"""


def test_a_killed_recorder_leaves_all_up_to_its_last_flush(tmp_path):
    data = serialized(Text(0, "here"))[1].hex()
    assert subprocess.run([sys.executable, "-c", KILLED_RECORDER, tmp_path / "run", data]).returncode == -9
    recording = read_recording(tmp_path / "run")
    assert recording["/note"] == [Text(second, "here") for second in range(20)]
    assert "cut off" in recording["/diagnostics"][0].warnings[0]


def test_what_a_recorder_hears_before_the_clock_starts_gets_its_first_time(tmp_path):
    recorder = Recorder(Recorder.defaults.updated({"record_to": str(tmp_path / "run")}))
    recorder.start()
    for recorder.now in (0.0, EPOCH, EPOCH + 1):
        recorder.write("/note", *serialized(Text(0, "here")), latched=False)
    recorder.stop()
    assert [each.time for each in read_recording(tmp_path / "run")["/note"]] == [EPOCH, EPOCH, EPOCH + 1]


def test_a_recorders_memory_stays_flat_and_its_index_is_whole(tmp_path):
    writer, (ros_type, data) = BagWriter(tmp_path / "run"), serialized(Text(0, "here"))
    writer.write("/note", ros_type, 0, data)
    tracemalloc.start()
    for flush in range(1, 2000):
        writer.write("/note", ros_type, flush / 4, data)
        writer.flush()
    held = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    writer.close()
    assert held < 20_000
    with rosbag2.Reader(tmp_path / "run") as reader:
        assert [at for _, at, _ in reader.messages(start=499 * 10**9)] == [n * 250_000_000 for n in range(1996, 2000)]
    assert len(list((tmp_path / "run").iterdir())) == 2
