"""A run's own bag, read back for its report."""

from pathlib import Path

from tracking_nodes.core.component import DIAGNOSTICS_TOPIC
from tracking_nodes.core.recording import Recording
from tracking_nodes.core.records import Diagnostics
from tracking_nodes.files.bags import Bag


def read_recording(path: Path) -> Recording:
    """Every message that has a record, by topic; of a bag that was cut off, all up to there, and a diagnostic."""
    recording = Recording()
    with Bag(path) as bag:
        for topic, _, record in bag.records():
            recording[topic].append(record)
    if bag.health.warnings:
        status = Diagnostics(0.0, "bag", tuple(bag.health.warnings.values()), dict(bag.health.counts))
        recording[DIAGNOSTICS_TOPIC].append(status)
    return recording
