"""Puts the stamps of a bag's topics on one clock."""

from collections.abc import Mapping

import numpy as np

from tracking_nodes.core.component import SILENCE_WARNING_S
from tracking_nodes.core.geometry import Array
from tracking_nodes.core.health import Health

FOREIGN_CLOCK_S = 1.0
"""A topic whose stamps are this far from the reference's is on another clock; less may be a true delay."""


def align_stamps(topics: Mapping[str, Array], times: Array, arrivals: Array, health: Health) -> None:
    """Correct `times` and `arrivals` in place. `topics` holds each topic's rows, in order of arrival.

    The first topic with stamps is the reference. A zero stamp becomes the time of arrival, and a topic on another
    clock is shifted by its median offset. Where the recorder was on another clock, the arrivals are moved too.
    """
    topics = {topic: rows for topic, rows in topics.items() if len(rows)}
    unstamped = (times == 0) & (arrivals > SILENCE_WARNING_S)
    for rows in topics.values():
        unstamped[rows] |= len(rows) > 1 and not times[rows].any()
    stamped = {topic: rows[~unstamped[rows]] for topic, rows in topics.items() if not unstamped[rows].all()}

    reference = next(iter(stamped), "")
    lag = np.zeros(len(times))
    if reference:
        rows = stamped[reference]
        # The latest known lag rather than one for all: a run may have gone faster than real time, or in a loop.
        latest = (np.searchsorted(rows, np.arange(len(times)), side="right") - 1).clip(0)
        lag = (arrivals - times)[rows][latest]
        # A simulator's first stamp is a true zero.
        unstamped &= (
            (times != 0) | (np.abs(arrivals - lag) > FOREIGN_CLOCK_S) | ~_is_stamped(stamped, topics, len(times))
        )
    for topic, rows in stamped.items():
        offset = float(np.median(arrivals[rows] - lag[rows] - times[rows]))
        if abs(offset) > FOREIGN_CLOCK_S:
            times[rows] += offset
            health.count(f"stamps shifted on {topic}", len(rows))
            message = f"{topic} is on another clock than {reference}; its stamps were shifted by {offset:+.3f} s"
            health.warn(f"clock {topic}", message)
    if reference and abs(np.median(lag)) > FOREIGN_CLOCK_S:
        arrivals -= lag
    times[unstamped] = arrivals[unstamped]
    for topic, rows in topics.items():
        if count := unstamped[rows].sum():
            health.count(f"zero stamps on {topic}", count)
            health.warn(f"stamps {topic}", f"{topic} has zero stamps; using the time of arrival")


def _is_stamped(stamped: Mapping[str, Array], topics: Mapping[str, Array], size: int) -> Array:
    """For each row, whether its topic has stamps at all."""
    found = np.zeros(size, bool)
    for topic in stamped:
        found[topics[topic]] = True
    return found
