"""`calibrate` on TDoA."""

from dataclasses import replace

import numpy as np
import pytest
from support.drives import Kind, make_drive

from tracking_nodes.core.errors import InputError
from tracking_nodes.files.tables import write_positions, write_table
from tracking_nodes.localization.reports.calibration import calibrate

KIND = Kind(seconds=90, together=True, range_rate=5, heights=(1.5, 2.5), sigma=0.05)


def tdoa_log(folder, seed, offsets=0.0, told=lambda beacons: beacons):
    drive = make_drive(KIND, seed)
    time, beacon, _, distance = drive.ranges.reshape(-1, KIND.beacons, 4).transpose(2, 0, 1)
    distance = distance + offsets
    replace(drive, beacons=told(drive.beacons.copy())).write(folder).joinpath("ranges.csv").unlink()
    columns = {"time": time[:, 1:].ravel(), "difference": (distance[:, 1:] - distance[:, :1]).ravel()}
    names = [f"b{each:.0f}" for each in beacon[:, 1:].ravel()]
    write_table(folder / "tdoa.csv", columns | {"beacon": names, "reference": ["b0"] * len(names)})
    return folder


def moved(beacons):
    beacons[2, :2] += (0.6, -0.5)
    return beacons


@pytest.mark.parametrize(
    "fault, found",
    [
        ({}, []),
        ({"told": moved}, [("beacon_moved", ("b2",))]),
        ({"told": lambda beacons: beacons[[0, 2, 1, 3, 4, 5]]}, [("beacons_swapped", ("b1", "b2"))]),
    ],
    ids=["sound", "moved", "swapped"],
)
def test_it_names_the_fault(tmp_path, fault, found):
    report = calibrate(tdoa_log(tmp_path, 0, **fault), {"range_sigma": KIND.sigma})
    assert [(each.cause, each.subjects) for each in report.findings] == found
    assert report.summary["parameters"]["range_sigma"] == pytest.approx(KIND.sigma, rel=0.3)


def test_it_finds_the_offsets_apart_from_their_mean(tmp_path):
    offsets = np.array([0.3, -0.2, 0.0, 0.25, -0.35, 0.0])
    parameters = calibrate(tdoa_log(tmp_path, 0, offsets + 5), {"range_sigma": KIND.sigma}).summary["parameters"]
    found = np.array([float(each.partition("=")[2]) for each in parameters["known_range_offsets"]])
    assert found - found.mean() == pytest.approx(offsets, abs=0.08)


def test_anchors_on_a_robot_are_refused(tmp_path):
    make_drive(KIND).write(tmp_path)
    write_positions(tmp_path / "beacons.csv", "beacon", {f"b{i}": (np.cos(i), np.sin(i), 0) for i in range(6)})
    with pytest.raises(InputError, match="one small cluster"):
        calibrate(tmp_path, {"beacons_frame": "base_link"})
