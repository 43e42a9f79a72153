"""Track-to-track fusion of several trackers of one target."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from tracking_nodes.core.component import Component
from tracking_nodes.core.latest import InputSettings, Latest, latest_maker
from tracking_nodes.core.records import Track
from tracking_nodes.core.settings import setting
from tracking_nodes.core.tracks import as_track, is_found, predicted, state_of, usable_track
from tracking_nodes.hunt.covariance_intersection import fuse

_UNSTATED_SPEED_SIGMA = 10.0
"""In m/s, for a track that states no covariance of its velocity."""


@dataclass(frozen=True)
class FusionSettings(InputSettings):
    fused_tracks: tuple[str, ...] = setting((), "", "track topics of one and the same target")
    fusion_period: float = setting(0.2, "s", "time between fused tracks", low=0.01, high=60)
    fusion_timeout: float = setting(2.0, "s", "an older track is left out", low=0.05, high=600)
    fusion_noise: float = setting(0.003, "m²/s³", "density of the target's acceleration since each track", low=0)
    unstated_sigma: float = setting(1.0, "m", "assumed for a track whose covariance is zero", low=1e-3)


class TrackFusion(Component[FusionSettings]):
    """Publishes the covariance intersection of the newest tracks, and nothing while none has a target.

    It has no memory, so no track is counted twice. Tracks that contradict each other give a wide one that covers both.
    """

    defaults = FusionSettings()

    def __init__(self, settings: FusionSettings, name: str = "", namespace: str = "") -> None:
        super().__init__(settings, name, namespace)
        latest = latest_maker(self)
        self._sources: list[Latest[Track]] = [latest(topic, settings.fusion_timeout) for topic in settings.fused_tracks]
        self._track = self.output("track", Track, "the target; `source` lists the topics that went into it")
        for source in self._sources:
            self.input(source.topic, Track, "one of `fused_tracks`", partial(self._on_track, source), expected=False)
        self.every(settings.fusion_period, self._fuse)

    def _on_track(self, source: Latest[Track], track: Track) -> None:
        usable = usable_track(track, self.settings.unstated_sigma, _UNSTATED_SPEED_SIGMA, self.health)
        if usable is None:
            return
        if is_found(usable) and np.linalg.eigvalsh(usable.covariance)[0] <= 0:
            self.health.count(f"covariance not positive on {source.topic}")
        else:
            source.update(usable, self.now)

    def _fuse(self) -> None:
        tracks = {
            source.topic: predicted(source.record, source.age(self.now), self.settings.fusion_noise)
            for source in self._sources
            if source.record and is_found(source.record) and source.age(self.now) <= self.settings.fusion_timeout
        }
        if tracks:
            (state, covariance), conflict = fuse([(state_of(track), track.covariance) for track in tracks.values()])
            self.health.count("tracks in conflict", conflict)
            self._track(as_track(self.now, state, covariance, " + ".join(tracks), self.settings.map_frame))
