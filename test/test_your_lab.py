"""Follows docs/your-lab.md."""

import re
import shlex
from pathlib import Path

import numpy as np

from tracking_nodes.files.tables import read_positions

ROOT = Path(__file__).resolve().parents[1]
PAGE = (ROOT / "docs" / "your-lab.md").read_text()


def places(folder):
    return np.array([place for _, place in sorted(read_positions(Path(folder, "beacons.csv"), "beacon").items())])


def test_the_page_leads_from_a_map_to_a_capture_round_the_wall(tracking, tmp_path):
    (tmp_path / "config").symlink_to(ROOT / "config")
    for name, text in re.findall(r"(?s)```yaml\n# (\S+)\n(.*?)```", PAGE):
        (tmp_path / name).write_text(text)
    commands = [shlex.split(block)[1:] for block in re.findall(r"(?s)```sh\n(.*?)```", PAGE)]
    assert [words[0] for words in commands] == ["place", "simulate", "survey", "calibrate", "simulate"]
    placed, drive, surveyed, _, pursuit = (tracking(*words) for words in commands)

    assert placed["fixed_share"] > 0.99
    assert placed["bound_rms_m"] < placed["before"]["bound_rms_m"]
    assert not drive["left_arena"]
    assert surveyed["determined"]
    for folder in ("surveyed", "calibrated"):
        assert np.linalg.norm(places(folder) - places("placed"), axis=1).max() < 0.25
    assert (pursuit["captured"], pursuit["left_arena"], pursuit["collision"]) == (True, False, False)
    assert pursuit["distance_m"] > 5  # the robots start 4 m apart
    assert pursuit["rmse_m"] < 0.25  # a guard's default max_sigma
