"""Scores logs with whichever `tracking_nodes` is on the path, so that an earlier release can run it too.

Standard input has a JSON list of [path, settings]. Standard output gets, for each, the RMSE and the share inside the
ellipse, online and then smoothed, or null where the log is refused.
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
    json.dump([[score(*log, smooth) for smooth in (False, True)] for log in json.load(sys.stdin)], sys.stdout)
