"""The samples, and a short run of each scenario and command whose summary's keys are pinned."""

import shutil
import tarfile
from pathlib import Path

import yaml
from release.lab import write_log

FOLDERS = {"e168169": Path(__file__).parent, "d982baa": Path(__file__).with_name("d982baa")}
QUICK_PLANS = "horizon:=2 evaluations:=5 bearing_particles:=200"
RUNS = {
    "bearings_lab": f"simulate bearings_lab duration:=3 {QUICK_PLANS}",
    "bearings_paper": f"simulate bearings_paper duration:=11 {QUICK_PLANS}",
    "cyclic_pursuit": "simulate cyclic_pursuit n:=2 duration:=3",
    "follow_me": "simulate follow_me duration:=4 walker_particles:=200",
    "hunt": f"simulate hunt duration:=3 comparison_runs:=0 {QUICK_PLANS}",
    "localization": "simulate localization duration:=3",
    "phone": "simulate phone duration:=4 walker_particles:=200",
    "pioneer": "simulate pioneer backend:=sim duration:=1",
    "pursuit": "simulate pursuit duration:=3",
    "replay": "simulate replay bag:=pursuit/bag robot:=evader duration:=3",
    "sensor_network": "simulate sensor_network duration:=3",
    "many runs": "simulate localization duration:=3 --runs 2",
    "faults": "faults pursuit duration:=8 --runs 1",
    "plan": "plan bearings_paper horizon:=2 prior_evaluations:=10",
    "replay of ranges": "replay pursuit/bag robot:=evader",
    "replay of bearings": "replay bearings_paper/bag",
    "replay of network": "replay sensor_network/bag",
    "survey": "survey pursuit/bag robot:=evader known:=A3,A4,A5,B3,B5,C4",
    "tune": "tune pursuit/bag robot:=evader --trials 16",
    "phone map": "phone map walk.txt --map new.db",
    "phone replay": "phone replay walk.txt --map radio_map.db area:=room walker_particles:=200",
    "phone locate": "phone locate fingerprints.csv --map radio_map.db area:=corridor",
    "phone steps": "phone steps walk.txt",
    "reproduce capponi": "reproduce capponi layouts:=1 runs:=2",
    "reproduce couceiro": "reproduce couceiro runs:=1",
    "reproduce gehrels": "reproduce gehrels still_duration:=120",
    "team_localization": "simulate team_localization duration:=3",
    "comparison": "simulate pursuit duration:=2 --vary law=classical,constant_bearing --runs 2",
    "comparison on a log": "replay pursuit/bag robot:=evader --vary mode=range,calibrating",
    "replay of a team": "replay d982baa/team/bag --smooth",
    "replay of sightings": "replay sighted bearing_sigma:=0.02 --smooth",
}


def listings(name):
    """By release, its stored listing of that name."""
    return {release: yaml.safe_load((folder / f"{name}.yaml").read_text()) for release, folder in FOLDERS.items()}


def unpack_samples(folder):
    """The first release's samples go into `folder`, and each later one's into a folder of its name there."""
    for place, release in enumerate(FOLDERS):
        _unpack(FOLDERS[release] / "samples", folder / release if place else folder)


def run_summary(tracking, run):
    if "sighted" in (words := RUNS[run].split()):
        write_log("sighted", measured=("range", "bearing"), extras=("imu",))
    return tracking(*words)


def _unpack(samples, folder):
    shutil.copytree(samples, folder, dirs_exist_ok=True)
    for archive in samples.glob("*.tar.xz"):
        with tarfile.open(archive) as packed:
            for member in filter(tarfile.TarInfo.isfile, packed):
                (folder / member.name).parent.mkdir(parents=True, exist_ok=True)
                (folder / member.name).write_bytes(packed.extractfile(member).read())


def summary_keys(value, prefix=""):
    """Dotted paths, with `[]` for a list's items. What `counts` holds depends on the run, so it is left out."""
    if isinstance(value, list):
        return {key for item in value for key in summary_keys(item, f"{prefix}[]")}
    if not isinstance(value, dict) or prefix.endswith("counts"):
        return set()
    paths = {f"{prefix}.{name}".lstrip("."): item for name, item in value.items()}
    return set(paths).union(*(summary_keys(item, path) for path, item in paths.items()))
