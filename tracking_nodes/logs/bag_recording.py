"""A run's own bag, read back for its report."""

from pathlib import Path

from tracking_nodes.core.recording import Recording
from tracking_nodes.logs.bags import Bag


def read_recording(path: Path) -> Recording:
    """Every message that has a record, by topic; of a bag that was cut off, all up to there."""
    recording = Recording()
    with Bag(path) as bag:
        for topic, _, record in bag.records():
            recording[topic].append(record)
    return recording
