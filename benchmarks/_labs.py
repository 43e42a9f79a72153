"""Random labs with truth, each with a fault of real labs. Their generator lies beside the real logs, in `labs/`."""

import importlib
import sys
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

from benchmarks._real_logs import ROOT, Log, is_present

_GENERATOR = ROOT.parent / "shared" / "labs"


def generator(name: str) -> Any:
    """One of its modules; None where it is absent."""
    if not is_present(_GENERATOR):
        return None
    sys.path.append(str(_GENERATOR))
    return importlib.import_module(name)


def labs(folder: Path, seeds: Iterable[int]) -> dict[str, list[tuple[Log, float]]]:
    """By kind, each lab's log and the RMSE of an EKF that is told the start and the true set-up."""
    if not (rooms := generator("rooms")):
        return {}
    score = generator("score")
    found: dict[str, list[tuple[Log, float]]] = {kind: [] for kind in rooms.KINDS if kind != "wall_with_map"}
    for seed in seeds:
        for kind, logs in found.items():
            lab, path = rooms.make_lab({kind}, seed), folder / f"{kind}_{seed}"
            drive = rooms.make_drive(lab, 0)
            rooms.write(lab, replace(drive, truth=drive.truth[drive.truth[:, 0] >= score.SCORED_FROM_S]), path, True)
            informed = score.rmse(score.reference(lab, drive, True), drive)
            logs.append((Log(path.name, path, {"range_sigma": lab.sigma}), informed))
    return found
