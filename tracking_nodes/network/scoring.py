"""What a run costs, and when its track counts as lost."""

from dataclasses import dataclass

from tracking_nodes.core.settings import Settings, setting


@dataclass(frozen=True)
class BatterySettings(Settings):
    battery_wakes: int = setting(0, "", "snapshots awake that empty a battery; 0 for no limit", low=0)


@dataclass(frozen=True)
class ScoreSettings(BatterySettings):
    battery_energy: float = setting(
        21_600.0, "J", "of a sensor, for its lifetime if `battery_wakes` is 0: two AA cells, 2 Ah at 3 V", low=0.001
    )
    awake_power: float = setting(0.06, "W", "drawn by a sensor that is awake or holds the track", low=0)
    asleep_power: float = setting(0.0001, "W", "drawn by a sleeping sensor", low=0)
    lost_error: float = setting(5.0, "m", "a track is lost when it is farther off for three snapshots in a row", low=0)
