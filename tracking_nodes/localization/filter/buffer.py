"""The buffer for out-of-sequence measurements. Events come in order of arrival, and the filter sees them in order of
time: for a late one it goes back to a snapshot.

Equal stamps are ordered by kind, then by content, so the state never depends on the order of arrival.
"""

import math

from tracking_nodes.core.geometry import Array
from tracking_nodes.core.jit import Struct, inner, kernel, shaped
from tracking_nodes.localization.events import GIVEN_POSE, ODOMETRY, TICK, Estimate, Event
from tracking_nodes.localization.filter.configuration import Configuration
from tracking_nodes.localization.filter.cycle import advance
from tracking_nodes.localization.filter.memory import Memory, Scratch
from tracking_nodes.localization.filter.output import write_estimate

CAPACITY = 16384
SNAPSHOTS = 7
_EVENTS_PER_SNAPSHOT = 96
"""A snapshot costs as much as applying some of them again."""
_STALE_IN_A_ROW = 3
"""So many messages from long ago, with none from now between them, mean that time has jumped back."""


class Buffer(Struct):
    length: int
    """The events ever stored. The ring holds the last of them."""
    newest: float
    newest_odometry: float
    newest_tick: float
    snapshots: int
    first_snapshot: int
    stale: int
    too_late: int
    repeated: int
    ring: Array = shaped(CAPACITY, of=Event)


@inner
def _compare(first: Event, second: Event) -> float:
    if first.time != second.time:
        return first.time - second.time
    if first.kind != second.kind or first.kind >= ODOMETRY:
        return first.kind - second.kind
    if first.model != second.model:
        return first.model - second.model
    if first.source != second.source:
        return first.source - second.source
    for i in range(len(first.values)):
        if first.values[i] != second.values[i]:
            return first.values[i] - second.values[i]
    return 0.0


@inner
def _copy(words: Array, source: int, target: int) -> None:
    for i in range(words.shape[1]):
        words[target, i] = words[source, i]


@inner
def _insert(buffer: Buffer, event: Event, memories: Array, words: Array) -> bool:
    """Put an event in its place, and take the state back to before it. Returns whether it was new and in time."""
    place, ring = buffer.length, buffer.ring
    while place > max(0, buffer.length - CAPACITY + 1):
        order = _compare(event, ring[(place - 1) % CAPACITY])
        if order == 0:
            buffer.repeated += 1
            return False
        if order > 0:
            break
        place -= 1
    if place < memories[0].cursor:
        snapshot = buffer.snapshots - 1
        while snapshot >= buffer.first_snapshot and memories[1 + snapshot % SNAPSHOTS].cursor > place:
            snapshot -= 1
        kept = 1 + snapshot % SNAPSHOTS
        if snapshot < buffer.first_snapshot or memories[kept].cursor <= buffer.length - CAPACITY + 1:
            buffer.too_late += 1
            return False
        _copy(words, kept, 0)
        buffer.snapshots = snapshot + 1
    elif buffer.length - memories[0].cursor >= CAPACITY - 2:
        memories[0].cursor += 1
        buffer.too_late += 1
    for later in range(buffer.length, place, -1):
        ring[later % CAPACITY] = ring[(later - 1) % CAPACITY]
    ring[place % CAPACITY] = event
    buffer.length += 1
    return True


@inner
def _snapshot_if_due(buffer: Buffer, memories: Array, words: Array, window: float) -> None:
    present, latest = memories[0], memories[1 + (buffer.snapshots - 1) % SNAPSHOTS]
    if (
        present.time - latest.time >= window / (SNAPSHOTS - 2)
        and present.cursor - latest.cursor >= _EVENTS_PER_SNAPSHOT
    ):
        _copy(words, 0, 1 + buffer.snapshots % SNAPSHOTS)
        buffer.snapshots += 1
        buffer.first_snapshot = max(buffer.first_snapshot, buffer.snapshots - SNAPSHOTS)


class Filter(Struct):
    config: Configuration
    buffer: Buffer
    scratch: Scratch
    memories: Array = shaped(1 + SNAPSHOTS, of=Memory)
    """The present one, and then the snapshots."""


@kernel
def feed(
    filters: Array, words: Array, events: Array, estimates: Array, outcomes: Array, steps: Array
) -> tuple[int, int]:
    """Take events, and write an estimate for each new odometry or tick once the robot has been found.

    `filters` holds one `Filter`, and `words` are the bytes of its memories, a row each. `outcomes` and `steps` are
    filled as far as they reach. Returns the numbers of events taken and of estimates written. It stops early if the
    filter must start afresh.
    """
    own: Filter = filters[0]
    config, buffer, memory, written = own.config, own.buffer, own.memories[0], 0
    for taken in range(len(events)):
        event: Event = events[taken]
        if event.kind == GIVEN_POSE:  # it means "here, now", whatever clock stamped it
            event.time = max(memory.time, buffer.newest_odometry) + 1e-6
        elif buffer.newest_odometry == -math.inf:
            buffer.newest_odometry = event.time
        time, kind = event.time, event.kind
        silent = time - buffer.newest_odometry > config.odometry_timeout
        if kind == TICK and not (silent and time > buffer.newest_tick):
            continue
        if time < buffer.newest - config.rewind_window or (kind == ODOMETRY and time <= buffer.newest_tick):
            buffer.stale += kind == ODOMETRY or buffer.newest_tick > buffer.newest_odometry
            if (
                buffer.stale >= _STALE_IN_A_ROW
                and time < buffer.newest - config.rewind_window - config.odometry_timeout
            ):
                return taken, written
            buffer.too_late += 1
            continue
        if not _insert(buffer, event, own.memories, words) or kind < ODOMETRY:
            continue
        buffer.stale = 0
        if time < buffer.newest:
            continue
        buffer.newest = time
        if kind == ODOMETRY:
            buffer.newest_odometry = time
        else:
            buffer.newest_tick = time

        for place in range(memory.cursor, buffer.length):
            if buffer.ring[place % CAPACITY].kind >= ODOMETRY:
                advance(memory, config, own.scratch, buffer.ring, place, outcomes, steps)
                _snapshot_if_due(buffer, own.memories, words, config.rewind_window)
        if memory.started:
            estimate: Estimate = estimates[written]
            write_estimate(memory, config, own.scratch.gaussian, estimate)
            if not math.isfinite(
                estimate.pose[0] + estimate.pose[2] + estimate.covariance[0, 0] + estimate.covariance[1, 1]
            ):
                return taken, written
            written += 1
    return len(events), written
