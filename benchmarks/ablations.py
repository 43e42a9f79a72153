"""What each chosen prior earns on the scoreboard: the same code with a value that turns it off, if any does.

Priors are compiled in, so each row compiles anew, and all take over an hour. `PRIORS="NAME …"` chooses among them.
"""

import os
import tempfile
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

from benchmarks._labs import labs
from benchmarks._real_logs import ROOT, real_logs
from benchmarks.scoreboard import lab_seeds, pooled, scores_in
from tracking_nodes.localization.reports.team import team_in

NEVER, TINY = 1e9, 1e-3
OF_THE_FILTER: dict[str, object] = {
    "LEAST_LASTING": TINY,
    "SLOW_SHARE": TINY,
    "SLOW_SHARE_WITH_ODOMETRY": 0.0,
    "COMMON_SHARE": TINY,
    "OFFSET_RATIO": TINY,
    "OFFSET_PRIOR_WEIGHT": NEVER,
    "MOST_OFFSET": NEVER,
    "MOST_SLOW": NEVER,
    "MOST_OF_SOURCE": 0.0,
    "SLOW_TIME_S": NEVER,
    "SLOW_DISTANCE_M": NEVER,
    "METRES_PER_RADIAN": 0.0,
    "REPEATING_S": 0.0,
    "REPEATING_WITHOUT_ODOMETRY_S": 0.0,
    "WHITE_PRIOR_WEIGHT": NEVER,
    "SENSOR_MEMORY": NEVER,
    "SOURCE_MEMORY": NEVER,
    "TRIMMED": 1.0,
    "OUTLIER_WIDTH": 15.0,
    "LONG_SHARE": 0.5,
    "STAYS_BLOCKED": 0.03,
    "WHEEL_LEVELS": ((1.2, 3.0),) * 6,
    "WHEEL_PRIORS": (1.0,) * 6,
    "WRONG_ODOMETRY": 0.0,
    "FREE_MODES": ((2.2, 0, 0),) * 4,
    "FREE_TURN": 0.1,
    "MODE_TIME_S": 5.0,
    "MODE_TIME_WITHOUT_ODOMETRY_S": 200.0,
    "IMPROBABLE": 0.0,
    "CREEP": 0.0,
    "STILL_CREEP": 0.0,
    "SCRUB": 0.0,
    "CLIMB_TIME_S": 200.0,
    "HEIGHT_TIME_S": NEVER,
    "HEIGHT_SIGMA_M": 10.0,
    "SCALE_REACH_M": TINY,
    "GYRO_SCALE_SIGMA": 0.0,
    "SKEW_SIGMA": 0.0,
    "STRETCH_SIGMA": 0.0,
    "BEND_SIGMA": 0.0,
    "OLDEST_S": 2.0,
    "SAME_PLACE_M": NEVER,
    "WIDEST_ARC": NEVER,
    "FIX_INFLATION": 1.0,
    "CURVED_SIGMAS": NEVER,
    "CONFIRMATION_S": 0.0,
    "RESECTION_AGREEING": 0.0,
    "RESECTION_YAW_SIGMA": 1.0,
    "RESECTION_PATIENCE_S": NEVER,
    "FITTING": 0.35,
    "LOST": 1.0,
    "LONG_COST": 1.0,
    "PATIENCE_S": 0.0,
    "SETTLED_S": TINY,
    "UNSEEN_OWN": 0.0,
    "UNSEEN_COMMON": 0.0,
    "ONE_SIDED_INFLATION": 0.0,
    "ONE_SIDED_SPREAD": NEVER,
    "IN_VIEW_S": NEVER,
    "SIGHTINGS_INFLATION": 0.0,
    "KEYFRAME_M": 1.0,
    "KEYFRAME_OVERLAP": 1.0,
    "NOISE_PRIOR_WEIGHT": NEVER,
    "LEAST_NOISE": TINY,
    "MOST_WHEEL_LEVEL": 1.0,
    "BLOCKED_SHARE": 0.02,
    "KEYFRAME_STAYS_BLOCKED": 0.1,
    "DETOUR_LASTS": 0.0,
    "DETOUR_CHANGE": 0.0,
    "FAULT_ODDS": 1.0,
    "LEAST_GAIN_PER_RANGE": 0.0,
    "LEAST_GAIN_WITHOUT_ODOMETRY": 0.0,
    "CLEAN_NOISE": 2.0,
    "CLEAN_REJECTED": 0.3,
    "MOVED_M": 0.3,
    "VOUCHED_BIAS": 1.0,
    "WALL_BLOCKS": TINY,
    "COST_TEMPERATURE": 1.0,
    "EXPECTED_BLOCKED": 0.0,
}
OF_THE_SMOOTHER: dict[str, object] = {
    "VARIANCE_PRIOR_WEIGHT": NEVER,
    "SLIP_WINDOW_S": NEVER,
    "MODE_DELAY_S": 0.0,
    "SMOOTHED_SLOW_SHARE": 0.0,
    "SMOOTHED_COMMON_SHARE": 0.0,
    "CONSTANT_SHARE": 1.0,
    "SOURCE_SPREAD": NEVER,
    "VISITS": 0.0,
    "BLOCKED_SPELL_SHARE": 1.0,
    "SHORT_SLOPE": 0.1,
    "LEAST_LONG_SLOPE": 0.4,
    "TELLING_EXCESS": NEVER,
}
OTHER_VALUES = OF_THE_FILTER | OF_THE_SMOOTHER


def table() -> Iterator[Sequence[str]]:
    names = os.environ.get("PRIORS", "").split() or list(OTHER_VALUES)
    with tempfile.TemporaryDirectory() as scratch, ThreadPoolExecutor(os.cpu_count()) as pool:
        real = [log for log in real_logs(Path(scratch, "real")) if not team_in(log.path, log.settings)]
        logs = [*real, *(log for each in labs(Path(scratch, "labs"), lab_seeds()).values() for log, _ in each)]

        def scored(name: str) -> np.ndarray:
            return scores_in(ROOT, logs, {name: OTHER_VALUES[name]}, [name in OF_THE_SMOOTHER])[:, 0]

        runs, whole = pool.map(scored, names), scores_in(ROOT, logs)
        yield "Prior", "Instead", "Real logs", "Their worst", "Labs"
        for name, scores in zip(names, runs, strict=True):
            yield row(name, scores, whole[:, int(name in OF_THE_SMOOTHER)], len(real))


def row(name: str, scores: np.ndarray, whole: np.ndarray, real: int) -> Sequence[str]:
    """The RMSE over the whole estimator's, and the change of the share inside the ellipse, in points."""
    changes = np.column_stack([scores[:, 0] / whole[:, 0], scores[:, 1] - whole[:, 1]])
    cells = [f"{ratio:.2f} ({round(100 * inside):+d})" for ratio, inside in map(pooled, np.split(changes, [real]))]
    worst = f"{changes[:real, 0].max():.2f} ({round(100 * changes[:real, 1].min()):+d})"
    other = OTHER_VALUES[name]
    return (
        f"`{name}`",
        "∞" if other == NEVER else f"all {other[0]}" if isinstance(other, tuple) else f"{other:g}",
        cells[0],
        worst,
        cells[1],
    )
