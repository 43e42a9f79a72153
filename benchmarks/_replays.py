"""Scores logs with whichever `tracking_nodes` is on the path, so that an earlier release can run it too.

Standard input has, as JSON, the priors to change, each way to replay (smoothed or not), and a list of [path, settings].
Standard output gets, for each log and way, the RMSE and the share inside the ellipse, or null where it is refused.
"""

import json
import sys
from pathlib import Path
from typing import Any

from tracking_nodes.core.errors import InputError
from tracking_nodes.localization.reports.replay import replay


def score(path: str, settings: dict[str, Any], smooth: bool) -> tuple[float, float] | None:
    try:
        summary = replay(Path(path), settings, smooth).summary
    except InputError:
        return None
    return summary["rmse_m"], summary["inside_95_ellipse"]


if __name__ == "__main__":
    priors, smoothing, logs = json.load(sys.stdin)
    for name, value in priors.items():  # nothing is compiled yet
        setattr(sys.modules["tracking_nodes.localization.models.priors"], name, value)
    json.dump([[score(*log, smooth) for smooth in smoothing] for log in logs], sys.stdout)
