"""The errors of the ranges that a calibration has found, which are taken out before anything else."""

from tracking_nodes.localization.settings import CalibratedSettings


class KnownErrors:
    def __init__(self, settings: CalibratedSettings) -> None:
        self._offsets, self._gain = settings.offsets_by_beacon(), 1 + settings.known_range_scale

    def __bool__(self) -> bool:
        return bool(self._offsets) or self._gain != 1

    def corrected(self, distance: float, beacon: str, reference: str | None = None) -> float:
        """A range, or its difference from that to `reference`."""
        offset = self._offsets.get(beacon, 0.0) - (0.0 if reference is None else self._offsets.get(reference, 0.0))
        return (distance - offset) / self._gain
