"""Counts the steps in a recording."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from tracking_nodes.core.errors import InputError
from tracking_nodes.core.geometry import Array
from tracking_nodes.core.health import Health
from tracking_nodes.phone.complementary_filter import GRAVITY
from tracking_nodes.phone.dead_reckoning import Calibration, steps_of
from tracking_nodes.phone.files.exports import lacks_gravity
from tracking_nodes.phone.files.recordings import read_trace
from tracking_nodes.phone.settings import ReckoningSettings
from tracking_nodes.reports.plots import GREY
from tracking_nodes.reports.report import Report

_RATES_HZ = 8, 5000
_DETAIL_S = 15
_G_TOLERANCE, _FIRST_SAMPLES = 0.2, 200


def with_gravity(acceleration: Array) -> Array:
    """Rows of (time, x, y, z) with gravity added along the axis that shakes most, which in a walk is the vertical."""
    vertical = np.linalg.eigh(acceleration[:, 1:].T @ acceleration[:, 1:])[1][:, -1]
    return acceleration + GRAVITY * np.append(0, vertical)


def _looks_like_g(acceleration: Array) -> bool:
    """Its size is about 1, and so is that of its mean at the start, unlike that of a walk without gravity."""
    size, steady = (
        np.median(np.linalg.norm(acceleration, axis=1)),
        np.linalg.norm(acceleration[:_FIRST_SAMPLES].mean(0)),
    )
    return bool(abs(size - 1) < _G_TOLERANCE and steady > 1 - _G_TOLERANCE)


def count_steps(path: Path, settings: ReckoningSettings) -> Report:
    health = Health()
    trace = read_trace(path, health)
    rows = trace.accelerometer
    intervals = np.diff(np.unique(rows[:, 0]))
    if not len(intervals):
        raise InputError(f"{path} has no accelerometer samples; switch that sensor on in the logger")
    if not _RATES_HZ[0] <= (rate := 1 / np.median(intervals)) <= _RATES_HZ[1]:
        raise InputError(
            f"{path} has {rate:.3g} samples a second, and steps need {_RATES_HZ[0]} to {_RATES_HZ[1]}; check the unit "
            "of time (nanoseconds without a header; else name it, as in time_ms,x,y,z)"
        )
    if _looks_like_g(rows[:, 1:]):
        raise InputError(f"the acceleration in {path} is about 1, which looks like g; write a header: time,x_g,y_g,z_g")
    if lacks_gravity(rows):
        rows = with_gravity(rows)
        health.warn("linear", "the acceleration lacks gravity, so the vertical was guessed; record the total one")
    steps = [
        step for step in steps_of(replace(trace, accelerometer=rows), settings, Calibration(), health) if step.length
    ]
    for sensor in ("gyroscope", "magnetometer"):
        health.clear(sensor)  # counting needs neither

    times = np.array([step.time for step in steps]) - rows[0, 0]
    report = Report(f"Steps in {path.name}", "The distance is by Weinberg's step length model, uncalibrated.")
    report.summary = {
        "steps": len(steps),
        "duration_s": rows[-1, 0] - rows[0, 0],
        "cadence_hz": 1 / np.median(np.diff(times)) if len(steps) > 1 else None,
        "distance_m": sum(step.length for step in steps),
    }
    report.answer = f"The recording holds {len(steps)} steps in {report.summary['duration_s']:.0f} s."
    caption = f"Above, the first {_DETAIL_S} s, with a line where each step is detected. Below, the running count."
    with report.plot("Steps", caption, rows=2, height=5) as axes:
        start = rows[rows[:, 0] < rows[0, 0] + _DETAIL_S]
        axes[0].plot(start[:, 0] - rows[0, 0], np.linalg.norm(start[:, 1:], axis=1))
        axes[0].vlines(times[times < _DETAIL_S], 0, 1, transform=axes[0].get_xaxis_transform(), color=GREY, lw=0.7)
        axes[0].set(xlabel="time (s)", ylabel="acceleration (m/s²)")
        axes[1].step(times, np.arange(1, len(times) + 1), where="post")
        axes[1].set(xlabel="time (s)", ylabel="steps")
    report.health(health)
    return report
