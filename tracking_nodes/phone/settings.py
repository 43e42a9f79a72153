"""Settings of the three parts of the locator."""

from dataclasses import dataclass

from tracking_nodes.core.sampling import SeedSettings
from tracking_nodes.core.settings import Settings, setting


@dataclass(frozen=True)
class ReckoningSettings(Settings):
    step_detector: str = setting(
        "cadence",
        "",
        "`cadence` suits any way of carrying; `peak_pairs` is Couceiro's",
        choices=("cadence", "peak_pairs"),
    )
    step_threshold: float = setting(1.0, "m/s²", "a step's least peak-to-peak value, A_min", low=0.1, high=20)
    step_window: float = setting(0.8, "s", "the longest time between a pair of peaks, Δ_max", low=0.1, high=3)
    step_constant: float = setting(0.0, "", "Weinberg's K; 0 takes it from the survey", low=0, high=2)
    heading_offset: float = setting(
        0.0, "rad", "subtracted from the compass, beyond the offset that the survey shows", low=-6.3, high=6.3
    )
    compass_time: float = setting(8.0, "s", "how slowly the compass corrects the gyroscope", low=0.05, high=600)


@dataclass(frozen=True)
class NeighbourSettings(Settings):
    matching: str = setting(
        "blend",
        "",
        "`blend` joins the Sørensen and cosine distances; `knn` and `wknn` are Couceiro's",
        choices=("blend", "knn", "wknn"),
    )
    neighbours: int = setting(0, "", "K; 0 means 3 for Couceiro's methods and 13 for `blend`", low=0, high=500)
    match_orientation: bool = setting(False, "", "compare only with fingerprints that faced the same quarter")


@dataclass(frozen=True)
class MatchingSettings(NeighbourSettings):
    scans_averaged: int = setting(1, "", "scans of the last 10 s in one query; Couceiro takes 3", low=1, high=20)
    radio_field: bool = setting(True, "", "give each fix the scan's likelihood over the whole floor")


@dataclass(frozen=True)
class FusionSettings(SeedSettings):
    fusion: str = setting(
        "particles", "", "a particle filter, or Couceiro's state machine", choices=("particles", "state_machine")
    )
    walker_particles: int = setting(8000, "", "number of particles", low=100, high=50_000)
    use_plan: bool = setting(True, "", "prefer what the floor plan shows as walkable")
    d_max: float = setting(3.0, "m", "the state machine rejects a fix that is farther, D_MAX", low=0, high=1000)
    max_confidence: int = setting(3, "", "rejections in a row at which it gives in, MAX_CONF", low=1, high=1000)


@dataclass(frozen=True)
class LocatorSettings(FusionSettings, MatchingSettings, ReckoningSettings):
    """All three parts."""


PUBLISHED = LocatorSettings(
    step_detector="peak_pairs",
    matching="wknn",
    match_orientation=True,
    scans_averaged=3,
    radio_field=False,
    fusion="state_machine",
)
"""SmartLocator as the thesis describes it."""
