"""Times the pose filter of whichever `tracking_nodes` is on the path, so that an earlier release can run it too.

Standard input has a JSON pair of a log folder and its settings. Standard output gets seconds of CPU.
"""

import json
import sys
import time
from collections.abc import Callable
from pathlib import Path

from tracking_nodes.localization.batch import run_filter
from tracking_nodes.localization.nodes.pose_filter import PoseFilter
from tracking_nodes.localization.reports.drive import read_drive


def _least_time(call: Callable[[], object]) -> float:
    times = []
    for _ in range(4):
        start = time.process_time()
        call()
        times.append(time.process_time() - start)
    return min(times)


if __name__ == "__main__":
    folder, settings = json.load(sys.stdin)
    drive = read_drive(Path(folder), settings)
    messages = [(topic, record) for _, topic, record in drive.log.events()]
    places = {name: str(file) for name in ("beacons", "tags") if (file := Path(folder, f"{name}.csv")).exists()}

    def through_the_node() -> None:
        node = PoseFilter(PoseFilter.defaults.updated(settings | places))
        node.start()
        ports = {port.topic: port for port in node.inputs}
        for topic, message in messages:
            node.receive(ports[topic], message)

    whole = _least_time(lambda: run_filter(drive.events, drive.settings, drive.beacon_map))
    json.dump([whole, _least_time(through_the_node) / len(messages)], sys.stdout)
