"""Gehrels, "Pursuit Techniques on Pioneer Robots", repeated on simulated robots."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from tracking_nodes.core.geometry import Array, drive, wrap
from tracking_nodes.core.recording import Recording
from tracking_nodes.core.records import UNKNOWN_VARIANCE
from tracking_nodes.core.sampling import SeedSettings
from tracking_nodes.core.settings import setting
from tracking_nodes.core.share import share_directory
from tracking_nodes.localization.reports.robot_plots import draw_robots, draw_sight_lines
from tracking_nodes.pursuit.laws import Engagement, LawSettings, classical
from tracking_nodes.pursuit.reports import MEAN_GAMMA, chase, gamma_after_first_turn
from tracking_nodes.pursuit.scenarios.ring import bug_distance
from tracking_nodes.reports import motion
from tracking_nodes.reports.plots import map_axes
from tracking_nodes.reports.report import Report
from tracking_nodes.runtime.offline import run_offline
from tracking_nodes.runtime.scenario import load_scenario
from tracking_nodes.runtime.trials import run_trials

_STILL_POSE = (-1.10, 1.45, math.pi / 2)
"""The paper gives the position but not the heading."""
_SETTLING_S = 60.0
_NEAR_M = 0.1
_BUG_LAW = LawSettings(law="classical")
_CHASE = {
    "mode": "fix",
    "mu": 30,
    "pursuer.speed": 0.05,
    "evader.speed": 0.04,
    "circle_radius": 1.0,
    "starts": [-0.5, -2.3, 1.0, 1.5, 0.8, 1.0],
    "duration": 600,
}


@dataclass(frozen=True)
class GehrelsSettings(SeedSettings):
    still_duration: float = setting(2000.0, "s", "how long the still robot is watched", low=2 * _SETTLING_S, high=20000)


defaults = GehrelsSettings()


def _run(job: tuple[str, dict[str, Any]]) -> Recording:
    return run_offline(load_scenario(*job))


def reproduce(settings: GehrelsSettings) -> Report:
    still = {
        "seed": settings.seed,
        "speed": 0,
        "starts": _STILL_POSE,
        "beacons": share_directory() / "config" / "beacons_gehrels.csv",
    }
    watched, brief = still | {"duration": settings.still_duration}, still | {"duration": 120, "mode": "range"}
    jobs: list[tuple[str, dict[str, Any]]] = [
        ("localization", watched | {"mode": "fix"}),
        ("localization", watched),
        ("localization", brief | {"initial_pose": (0, 0, 0)}),
        ("localization", brief),
        ("pursuit", _CHASE | {"seed": settings.seed}),
    ]
    as_published, calibrating, from_origin, from_bancroft, pursuit = run_trials(_run, jobs, "Simulating")

    description = (
        "The paper's data were not published, so these are simulated robots. The simulator's range noise and the four "
        "beacons over the still robot were chosen to give the paper's raw scatter; the other figures follow from that."
    )
    report = Report("Gehrels: Pursuit Techniques on Pioneer Robots", description)
    _still_robot(report, as_published, calibrating)
    _starts(report, {"from (0, 0)": from_origin, "from a Bancroft fix": from_bancroft})
    _chase(report, pursuit)
    _bugs(report)
    report.answer = _answer(report.summary)
    return report


def _answer(summary: dict[str, Any]) -> str:
    raw, filtered = (summary["still_robot"][name][0] for name in ("raw", "fix_ekf"))
    return (
        f"The EKF lowers a still robot's scatter in x from {raw:.1f} to {filtered:.1f} cm (the paper: 10 to 1 cm), "
        f"motion camouflage {'captures' if summary['captured'] else 'does not capture'} the evader, and the n-bug "
        f"distance is within {max(abs(each['error_percent']) for each in summary['n_bugs']):.1f}% of eq. 1."
    )


def _scatter(recording: Recording, topic: str) -> list[float]:
    """Standard deviations of x and y in centimetres and of the heading in radians, once the filter has settled."""
    poses = [each for each in recording[f"/robot/{topic}"] if each.time >= _SETTLING_S]
    headings = [wrap(each.yaw - _STILL_POSE[2]) for each in poses if each.covariance[2, 2] < UNKNOWN_VARIANCE]
    return [*(100 * np.std([(each.x, each.y) for each in poses], axis=0)), float(np.std(headings))]


def _still_robot(report: Report, as_published: Recording, calibrating: Recording) -> None:
    raw, filtered, default = (
        _scatter(as_published, "fix"),
        _scatter(as_published, "pose"),
        _scatter(calibrating, "pose"),
    )
    report.summary["still_robot"] = {"raw": raw, "fix_ekf": filtered, "default": default, "units": ["cm", "cm", "rad"]}
    rows = [
        ("raw fixes, paper", 10.0, 4.0, 0.4),
        ("raw fixes, ours", *raw),
        ("fix + odometry EKF, paper", 1.0, 0.33, None),
        ("fix + odometry EKF, ours", *filtered),
        ("default filter, ours", *default),
    ]
    report.table("Scatter of a still robot", ("", "x (cm)", "y (cm)", "heading (rad)"), rows, headline=True)
    with report.plot("A still robot", "The paper's figures V to VII.") as axes:
        axes.plot(*as_published.columns("/robot/fix", "x", "y").T, ".", color="#aaa", markersize=3, label="raw fixes")
        axes.plot(*as_published.columns("/robot/pose", "x", "y").T, label="fix + odometry EKF")
        axes.plot(*_STILL_POSE[:2], "k+", markersize=12, label="truth")
        map_axes(axes)
        axes.legend()


def _starts(report: Report, runs: dict[str, Recording]) -> None:
    figures = {}
    with report.plot("The direct-range filter's start", "The paper's figure VIII.", columns=2) as (paths, errors):
        for name, recording in runs.items():
            time, *error = motion.position_errors(recording, "/robot/pose", "/robot/truth").T
            distance = np.hypot(*error)
            near_for_good = np.maximum.accumulate(distance[::-1])[::-1] <= _NEAR_M
            settled = float(time[near_for_good][0]) if near_for_good.any() else None
            figures[name] = {"first_error_m": distance[0], "settled_s": settled, "last_error_m": distance[-1]}
            paths.plot(*recording.columns("/robot/pose", "x", "y").T, ".-", markersize=3, label=name)
            errors.semilogy(time, distance)
        paths.plot(*_STILL_POSE[:2], "k+", markersize=12, label="truth")
        map_axes(paths)
        paths.legend()
        errors.set(xlabel="time (s)", ylabel="error (m)")
    report.summary["direct_range_start"] = figures
    rows = [("from (0, 0), paper", math.hypot(*_STILL_POSE[:2]), "too slow to use", "not converged")]
    header = ("", "first error (m)", "within 10 cm from (s)", "last error (m)")
    report.table(
        "The direct-range filter", header, rows + [(f"{k}, ours", *v.values()) for k, v in figures.items()], True
    )


def _chase(report: Report, recording: Recording) -> None:
    scenario = load_scenario("pursuit", _CHASE)
    run = chase(scenario, recording, "pursuer", "evader")
    captured, gamma = run.capture_time is not None, gamma_after_first_turn(run.baseline)
    drift = math.degrees(run.baseline[-1, 2] - run.baseline[0, 2])
    report.summary |= {"captured": captured, "capture_time_s": run.capture_time, MEAN_GAMMA: gamma}
    rows = [("paper", True, None, None, "slight"), ("ours", captured, run.capture_time, gamma, drift)]
    header = ("", "captured", "after (s)", "mean Γ", "drift of the baseline (°)")
    report.table("Motion camouflage, 5 cm/s against 4 cm/s", header, rows, headline=True)
    with report.plot("The chase", "The paper's figure IX, with its fix + odometry EKF and μ = 30/m.", height=5) as axes:
        draw_robots(axes, scenario, recording)
        draw_sight_lines(axes, run.path, run.target_path)
        map_axes(axes)
        axes.legend()


def bug_path(n: int) -> tuple[Array, float]:
    """The paths, (steps, n, 2), of n unicycles under the classical law, and the distance that the first travelled.

    The polygon's side is 1, and the run ends when it has shrunk to a thousandth.
    """
    radius, corners = 0.5 / math.sin(math.pi / n), math.tau * np.arange(n) / n
    poses = [(radius * math.cos(a), radius * math.sin(a), a + math.pi / 2 + math.pi / n) for a in corners]
    path, travelled = [poses], 0.0
    while (side := math.dist(poses[0][:2], poses[1][:2])) > 1e-3:
        # The figure is the same at every scale, so speed, with a fixed time step, shrinks with it.
        speed, duration, moved = 0.05 * side, 0.1, []
        for (x, y, yaw), (ahead_x, ahead_y, ahead_yaw) in zip(poses, poses[1:] + poses[:1], strict=True):
            velocity = speed * math.cos(ahead_yaw), speed * math.sin(ahead_yaw)
            turn_rate = classical(Engagement(yaw, speed, ahead_x - x, ahead_y - y, *velocity), _BUG_LAW)
            moved.append(drive((x, y, yaw), speed * duration, turn_rate * duration))
        poses, travelled = moved, travelled + speed * duration
        path.append(poses)
    return np.array(path)[..., :2], travelled


def _bugs(report: Report) -> None:
    runs = {n: bug_path(n) for n in range(3, 9)}
    rows = [(n, bug_distance(n), length, 100 * (length / bug_distance(n) - 1)) for n, (_, length) in runs.items()]
    report.summary["n_bugs"] = [dict(zip(("n", "paper", "ours", "error_percent"), row, strict=True)) for row in rows]
    report.table("The n-bug distance", ("n", "eq. 1", "ours", "difference (%)"), rows, headline=True)
    with report.plot("n bugs", "The paper's figure I, on exact poses.", columns=3, height=3) as all_axes:
        for axes, n in zip(all_axes, (3, 4, 8), strict=True):
            axes.plot(runs[n][0][..., 0], runs[n][0][..., 1])
            axes.set(aspect="equal", title=f"n = {n}")
