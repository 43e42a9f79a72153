"""Puts the stamps of a bag's topics on one clock."""

from collections.abc import Collection, Mapping

import numpy as np

from tracking_nodes.core.component import SILENCE_WARNING_S
from tracking_nodes.core.geometry import Array
from tracking_nodes.core.health import Health

FOREIGN_CLOCK_S = 1.0
"""A topic whose stamps are this far from the reference's is on another clock; less may be a true delay."""


def align_stamps(
    topics: Mapping[str, Array], times: Array, arrivals: Array, health: Health, as_received: Collection[str] = ()
) -> None:
    """Correct `times` and `arrivals` in place. `topics` holds each topic's rows, in order of arrival.

    The first topic with stamps is the reference. A topic on another clock is shifted by its median offset, and a zero
    stamp becomes the time of arrival. Where the recorder was on another clock, the arrivals are moved too. The topics
    `as_received` are left as a live node got them: only their zero stamps change.
    """
    topics = {topic: rows for topic, rows in topics.items() if len(rows)}
    stamped = {topic: rows[times[rows] != 0] for topic, rows in topics.items() if times[rows].any()}
    reference = next(iter(stamped), "")
    lag = np.zeros(len(times))
    if reference:
        # The latest known lag rather than one for all: a run may have gone faster than real time, or in a loop.
        latest = (np.searchsorted(stamped[reference], np.arange(len(times)), side="right") - 1).clip(0)
        lag = (arrivals - times)[stamped[reference]][latest]
    on_reference = arrivals - lag if reference and abs(np.median(lag)) > FOREIGN_CLOCK_S else arrivals.copy()

    for topic, rows in topics.items():
        zeros = rows[times[rows] == 0]
        if topic in as_received:
            zeros = zeros[arrivals[zeros] > SILENCE_WARNING_S]
        elif topic in stamped:
            zeros = zeros[np.abs(on_reference[zeros]) > FOREIGN_CLOCK_S]  # a simulator's first stamp is a true zero
        times[zeros] = (arrivals if topic in as_received else on_reference)[zeros]
        if len(zeros):
            health.count(f"zero stamps on {topic}", len(zeros))
            health.warn(f"stamps {topic}", f"{topic} has zero stamps; using the time of arrival")
    for topic, rows in stamped.items():
        offset = float(np.median(arrivals[rows] - lag[rows] - times[rows]))
        if abs(offset) > FOREIGN_CLOCK_S and topic not in as_received:
            times[rows] += offset
            health.count(f"stamps shifted on {topic}", len(rows))
            message = f"{topic} is on another clock than {reference}; its stamps were shifted by {offset:+.3f} s"
            health.warn(f"clock {topic}", message)
    arrivals[:] = on_reference
