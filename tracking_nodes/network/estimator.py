"""What the two trackers share."""

from dataclasses import dataclass
from typing import Protocol

from tracking_nodes.core.geometry import Array
from tracking_nodes.core.records import Track
from tracking_nodes.core.settings import setting
from tracking_nodes.network.measurement_models import SensingSettings
from tracking_nodes.network.messages import Belief


@dataclass(frozen=True)
class TrackerSettings(SensingSettings):
    tracker: str = setting("particle", "", "the filter; `kalman` is the paper's", choices=("particle", "kalman"))
    typical_speed: float = setting(0.5, "m/s", "the target's speed, within a factor of about 3", low=1e-4, high=1000)
    network_particles: int = setting(5000, "", "particles of `particle`", low=200, high=1_000_000)
    manoeuvre_interval: float = setting(15.0, "s", "usual time between the target's turns, for `particle`", low=0.1)
    acceleration_noise: float = setting(0.01, "m²/s³", "white-noise acceleration of `kalman`", low=0, high=1e6)
    snapshot_fix: str = setting("ml", "", "how `kalman` turns a snapshot into a position", choices=("ml", "centroid"))
    fix_information: str = setting(
        "plain", "", "weight of that position: eq. 5, or eq. 7, given a detection", choices=("plain", "conditioned")
    )
    missing_is_silent: bool = setting(False, "", "sensors report detections only, so no answer means no detection")
    late_snapshots: float = setting(3.0, "", "periods by which a snapshot may be late; more means a restart", low=0)


@dataclass(frozen=True)
class Snapshot:
    """Checked answers: sensors' numbers, what each said, and the numbers of those that were woken and said nothing."""

    time: float
    sensors: Array
    detected: Array
    missing: Array


class Estimator(Protocol):
    time: float

    def fork(self) -> "Estimator":
        """A copy that can be predicted without changing this one."""

    def predict(self, time: float) -> None:
        """Move on to a later time."""

    def update(self, snapshot: Snapshot) -> None:
        """Take a snapshot from the present or shortly before."""

    def track(self) -> Track: ...

    def belief(self) -> Belief | None: ...
