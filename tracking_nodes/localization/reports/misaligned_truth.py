"""The finding `truth_misaligned`, with the score against the aligned truth, and the settings that align it."""

import math
from dataclasses import astuple, dataclass, replace
from typing import Any

import numpy as np

from tracking_nodes.core.errors import InputError
from tracking_nodes.core.geometry import Array, compose
from tracking_nodes.core.health import Finding
from tracking_nodes.core.settings import Settings, setting
from tracking_nodes.localization.log import RangeLog
from tracking_nodes.localization.reports.scores import errors_of
from tracking_nodes.reports.alignment import Alignment, find_misalignment
from tracking_nodes.reports.labels import Label

ALIGNED = Label("aligned_rmse_m", "RMSE against the aligned truth")


@dataclass(frozen=True)
class TruthSettings(Settings):
    truth_offset: float = setting(0.0, "s", "added to the truth's stamps, if it is on another clock")
    truth_origin: tuple[float, ...] = setting((), "m, m, rad", "x, y and yaw of the truth's frame in the beacons'")
    truth_mirrored: bool = setting(False, "", "the truth's y axis points the other way")

    def check(self) -> None:
        super().check()
        if len(self.truth_origin) not in (0, 3):
            raise InputError("truth_origin takes x, y and yaw, such as 1.5,0,0.785")

    def truth_alignment(self) -> Alignment:
        x, y, yaw = self.truth_origin or (0.0, 0.0, 0.0)
        return Alignment(self.truth_offset, x, y, yaw, self.truth_mirrored)


def with_aligned_truth(log: RangeLog, settings: TruthSettings) -> RangeLog:
    """As the settings say; a truth that is only found to be misaligned stays as it is."""
    if settings.truth_offset:
        _forget_clock_warning(log)
    alignment = settings.truth_alignment()
    return replace(log, truth=alignment.applied(log.truth)) if alignment != Alignment() else log


def _forget_clock_warning(log: RangeLog) -> None:
    """The reader has said that the truth's file does not overlap the others in time."""
    if len(log.truth):
        span = f"runs from {log.truth['time'][0]:.1f} to {log.truth['time'][-1]:.1f} s and"
        for key in [key for key, text in log.health.warnings.items() if key.startswith("clock") and span in text]:
            log.health.clear(key)


@dataclass(frozen=True)
class MisalignedTruth:
    """`figures` go into a summary, and `sentence` after its answer. `remedy` holds the settings that align it."""

    figures: dict[str, Any]
    sentence: str
    remedy: str


def check_truth(log: RangeLog, estimates: Array, settings: TruthSettings) -> MisalignedTruth | None:
    """Adds the finding to the log's health."""
    truth = log.truth
    if not len(truth) or not len(estimates):
        return None
    path = np.column_stack([estimates["time"], estimates["pose"][:, :2]])
    sigma = float(np.sqrt(np.median(estimates["covariance"][:, 0, 0] + estimates["covariance"][:, 1, 1])))
    if not (found := find_misalignment(path, np.column_stack([truth["time"], truth["x"], truth["y"]]), sigma)):
        return None
    given, aligned = errors_of(estimates, truth).rmse, errors_of(estimates, found.applied(truth)).rmse
    total, faults, remedies = _after(settings, found), [], []
    if found.offset:
        _forget_clock_warning(log)
        faults.append(f"on another clock, stamped {abs(found.offset):.2f} s {'early' if found.offset > 0 else 'late'}")
        remedies.append(f"truth_offset:={total.offset:.3f}")
    if found.moves:
        frame = f"its origin is at x {found.x:.2f} m, y {found.y:.2f} m, turned by {math.degrees(found.yaw):.1f}°"
        faults.append(f"in another frame than the beacons: {frame}" + " and mirrored" * found.mirrored)
        remedies.append(f"truth_origin:={total.x:.4f},{total.y:.4f},{total.yaw:.6f}")
        remedies += [f"truth_mirrored:={str(total.mirrored).lower()}"] * found.mirrored
    scores = f"the RMSE is {aligned:.3g} m once it is aligned" + f", and {given:.3g} m as it is" * math.isfinite(given)
    remedy = " ".join(remedies)
    text = f"the truth is {', and '.join(faults)}; {scores}. Correct it, or give {remedy}"
    log.health.find("truth", [Finding("truth_misaligned", (), text)])
    figures = {
        "offset_s": total.offset,
        "x_m": total.x,
        "y_m": total.y,
        "yaw_rad": total.yaw,
        "mirrored": total.mirrored,
    }
    where = " and ".join(["on another clock"] * bool(found.offset) + ["in another frame"] * found.moves)
    sentence = f" The truth is {where}; aligned with it, the RMSE is {ALIGNED.show(aligned, 3)}."
    return MisalignedTruth({ALIGNED: aligned, "truth_alignment": figures}, sentence, remedy)


def _after(settings: TruthSettings, found: Alignment) -> Alignment:
    """The one alignment that does what the settings did, and then what was found."""
    offset, x, y, yaw, mirrored = astuple(settings.truth_alignment())
    origin = compose((found.x, found.y, found.yaw), (x, -y, -yaw) if found.mirrored else (x, y, yaw))
    return Alignment(offset + found.offset, *origin, mirrored != found.mirrored)
