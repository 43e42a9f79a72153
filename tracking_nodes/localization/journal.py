"""Events in order of arrival go in; the filter sees them in order of time, going back to a snapshot where it must.

Equal stamps are ordered by kind, then by content, so the state never depends on the order of arrival.
"""

import math
from typing import Any

from tracking_nodes.core.geometry import Array
from tracking_nodes.localization.compiled import entry, inner
from tracking_nodes.localization.state import (
    EVENT_WIDTH,
    GIVEN_POSE,
    JOURNAL_LENGTH,
    KIND,
    ODOMETRY,
    SERIAL,
    SNAPSHOTS,
    TICK,
    TIME,
)
from tracking_nodes.localization.steps import advance, describe

_EVENTS_PER_SNAPSHOT = 48
_STALE_IN_A_ROW = 3
"""So many messages from long ago, with none from now between them, mean that time has jumped back."""


@inner
def _compare(first: Array, second: Array) -> float:
    for i in range(KIND + 1 if first[KIND] >= ODOMETRY else SERIAL):
        if first[i] != second[i]:
            return first[i] - second[i]
    return 0.0


@inner
def _copy(source: Array, target: Array) -> None:
    for i in range(len(source)):
        target[i] = source[i]


@inner
def _file(event: Array, journal: Array, ledger: Any, memories: Array, words: Array) -> bool:
    """Put an event in its place, and take the state back to before it. Returns whether it was new and in time."""
    place = ledger.length
    while place > max(0, ledger.length - JOURNAL_LENGTH + 1):
        order = _compare(event, journal[(place - 1) % JOURNAL_LENGTH])
        if order == 0:
            ledger.repeated += 1
            return False
        if order > 0:
            break
        place -= 1
    if place < memories[0].cursor:
        snapshot = ledger.snapshots - 1
        while snapshot >= ledger.first_snapshot and memories[1 + snapshot % SNAPSHOTS].cursor > place:
            snapshot -= 1
        kept = 1 + snapshot % SNAPSHOTS
        if snapshot < ledger.first_snapshot or memories[kept].cursor <= ledger.length - JOURNAL_LENGTH + 1:
            ledger.too_late += 1
            return False
        _copy(words[kept], words[0])
        ledger.snapshots = snapshot + 1
    elif ledger.length - memories[0].cursor >= JOURNAL_LENGTH - 2:
        memories[0].cursor += 1
        ledger.too_late += 1
    for later in range(ledger.length, place, -1):
        _copy(journal[(later - 1) % JOURNAL_LENGTH], journal[later % JOURNAL_LENGTH])
    _copy(event, journal[place % JOURNAL_LENGTH])
    ledger.length += 1
    return True


@entry
def feed(
    events: Array,
    models: Array,
    ledgers: Array,
    scratches: Array,
    banks: Array,
    memories: Array,
    words: Array,
    beacons: Array,
    tags: Array,
    journal: Array,
    estimates: Array,
    outcomes: Array,
) -> tuple[int, int]:
    """Take events and write an estimate for each new odometry or tick, once the robot has been found.

    `words` is the memory behind `banks` and `memories`: row 0 is the present state, and the others are snapshots.
    Returns the numbers of events taken and of estimates written. It stops early if the filter must start afresh.
    """
    model, ledger, scratch, memory = models[0], ledgers[0], scratches[0], memories[0]
    written = 0
    for taken in range(len(events)):
        event = events[taken]
        time, kind = event[TIME], event[KIND]
        if kind == GIVEN_POSE:  # it means "here, now", whatever clock stamped it
            event[TIME] = time = max(memory.time, ledger.newest_odometry) + 1e-6
        elif ledger.newest_odometry == -math.inf:
            ledger.newest_odometry = time
        silent = time - ledger.newest_odometry > model.odometry_timeout
        if kind == TICK and not (silent and time > ledger.newest_tick):
            continue
        if time < ledger.newest - model.rewind_window or (kind == ODOMETRY and time <= ledger.newest_tick):
            ledger.stale += kind == ODOMETRY or ledger.newest_tick > ledger.newest_odometry
            if ledger.stale >= _STALE_IN_A_ROW and time < ledger.newest - model.rewind_window - model.odometry_timeout:
                return taken, written
            ledger.too_late += 1
            continue
        if not _file(event, journal, ledger, memories, words) or kind < ODOMETRY:
            continue
        ledger.stale = 0
        if time < ledger.newest:
            continue
        ledger.newest = time
        if kind == ODOMETRY:
            ledger.newest_odometry = time
        else:
            ledger.newest_tick = time

        for place in range(memory.cursor, ledger.length):
            if journal[place % JOURNAL_LENGTH, KIND] >= ODOMETRY:
                advance(banks, model, memory, scratch, beacons, tags, journal, place, outcomes)
                latest = memories[1 + (ledger.snapshots - 1) % SNAPSHOTS]
                spaced = memory.time - latest.time >= model.rewind_window / (SNAPSHOTS - 2)
                if spaced and memory.cursor - latest.cursor >= _EVENTS_PER_SNAPSHOT:
                    _copy(words[0], words[1 + ledger.snapshots % SNAPSHOTS])
                    ledger.snapshots += 1
                    ledger.first_snapshot = max(ledger.first_snapshot, ledger.snapshots - SNAPSHOTS)
        if banks[memory.leader].count:
            estimate = estimates[written]
            describe(banks, model, memory, estimate)
            total = 0.0
            for i in range(EVENT_WIDTH):
                total += estimate[i]
            if not math.isfinite(total):
                return taken, written
            written += 1
    return len(events), written
