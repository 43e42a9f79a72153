"""The pose filter's events from columns of numbers."""

from tracking_nodes.localization.events import events_of, range_row, row


def single_event(time, kind, values):
    return events_of([row(time, kind, values)])


def make_events(times, kind, *columns):
    return events_of(row(time, kind, values) for time, *values in zip(times, *columns, strict=True))


def range_events(times, beacons, tags, ranges, sigma, beacon_map):
    return events_of(range_row(*each, sigma, beacon_map) for each in zip(times, beacons, tags, ranges, strict=True))
