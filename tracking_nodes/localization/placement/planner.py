"""From a room and a wish to a list of anchors."""

import math
from dataclasses import dataclass

import numpy as np

from tracking_nodes.core.errors import InputError
from tracking_nodes.core.geometry import Array
from tracking_nodes.core.obstacles import RoomSettings
from tracking_nodes.core.room import Room
from tracking_nodes.core.sampling import SeedSettings
from tracking_nodes.core.settings import setting
from tracking_nodes.localization.placement.bound import LEAST_IN_SIGHT, WORST_DILUTION, Radio, Views, dilutions
from tracking_nodes.localization.placement.search import Search
from tracking_nodes.localization.placement.site import Site
from tracking_nodes.robot.collision_avoidance import RadiusSettings

MOST_ANCHORS = 200
COVERED_SHARE = 0.95
_EXCHANGED_UP_TO = 24
"""While the count for an accuracy is sought. Beyond it, exchanges follow only every so many anchors."""


@dataclass(frozen=True)
class PlacementSettings(SeedSettings, RadiusSettings, RoomSettings):
    count: int = setting(
        0, "", "anchors in all, with those kept; 0 for as many as `accuracy` needs", low=0, high=MOST_ANCHORS
    )
    accuracy: float = setting(0.0, "m", "the error of one fix that 95% of the floor should stay under", low=0)
    mount: str = setting("walls", "", "where anchors can hang", choices=("walls", "ceiling"))
    beacons: str = setting("", "", "the anchors that hang already, which are kept", path=True)
    anchor_height: float = setting(2.2, "m", "of the new anchors", low=0, high=100)
    tag_height: float = setting(0.3, "m", "of the robot's tag", low=0, high=100)
    range_sigma: float = setting(0.1, "m", "standard deviation of a good range", low=0.001, high=100)
    ranging: str = setting("uwb", "", "two-way ranges, or their differences", choices=("uwb", "tdoa"))
    reach: float = setting(30.0, "m", "of the radio; 10.5 for Cricket", low=0.1, high=1e6)
    cone: float = setting(math.pi, "rad", "from straight up, within which it hears; 0.78 for Cricket", low=0.01, high=4)

    def check(self) -> None:
        super().check()
        if self.map_topic:
            raise InputError("place reads no topic; save the map with Nav2's map_saver_cli, and give map:=FILE.yaml")


@dataclass(frozen=True)
class Expected:
    """The bound over the floor, in metres. In the `rms`, a point without a good fix counts as `WORST_DILUTION`."""

    rms: float
    within: float
    """What `COVERED_SHARE` of the floor stays under; infinite if less has a fix."""
    fixed_share: float


class Planner:
    """Anchors are (n, 3) arrays. Those that it returns begin with the `kept` ones."""

    def __init__(self, settings: PlacementSettings, room: Room, kept: Array) -> None:
        self._settings, self.site, self.kept = settings, Site(room, settings.robot_radius), kept
        self._radio = Radio(
            settings.tag_height, settings.reach, min(settings.cone, math.pi), settings.ranging == "tdoa"
        )
        site, mounts = self.site, self.site.mounts(settings.mount == "ceiling").round(3)
        self._mounts = np.column_stack([mounts, np.full(len(mounts), settings.anchor_height)])
        views = Views.of(self._mounts, site.floor, site.grid, self._radio)
        if not len(views.points):
            raise InputError("no anchor would be heard anywhere; check reach, cone and the two heights")
        self._search = Search(self._mounts, views, self._information(kept, site.floor), kept, settings.seed)

    def errors(self, anchors: Array, points: Array) -> Array:
        """The bound (m) at (n, 2) points; infinite without a fix."""
        return self._settings.range_sigma * dilutions(self._information(anchors, points))

    def expected(self, anchors: Array) -> Expected:
        return self._expected(self._information(anchors, self.site.floor))

    def evenly_spread(self, count: int) -> Array:
        return self._anchors(self._spread(count - len(self.kept)))

    def best(self, count: int) -> Array:
        new = count - len(self.kept)
        return self._anchors(self._search.improved(self._search.grown([], new), self._spread(new)))

    def fewest(self, accuracy: float) -> tuple[Array | None, dict[int, Expected]]:
        """The fewest anchors found that reach the accuracy, if any do, and what each count on the way gave."""
        search, kept, tried = self._search, len(self.kept), {}
        choice: list[int] = []

        def suffices(choice: list[int]) -> bool:
            tried[kept + len(choice)] = found = self._expected(search.information(choice))
            return found.within <= accuracy

        for count in range(max(kept, LEAST_IN_SIGHT), min(MOST_ANCHORS, kept + len(self._mounts) // 2) + 1):
            choice = search.grown(choice, count - kept)
            if len(choice) <= _EXCHANGED_UP_TO or len(choice) % _EXCHANGED_UP_TO == 0:
                choice = search.exchanged(choice, rounds=2)
            if suffices(choice):
                break
        else:
            return None, tried
        while len(choice) > 1 and kept + len(choice) > LEAST_IN_SIGHT:  # a longer search may do with fewer
            without = min((choice[:index] + choice[index + 1 :] for index in range(len(choice))), key=search.cost)
            if not suffices(fewer := search.improved(without)):
                break
            choice = fewer
        return self._anchors(choice), {count: found for count, found in tried.items() if count <= kept + len(choice)}

    def _spread(self, count: int) -> list[int]:
        return self._search.evenly_spread(count, np.array([self._mounts.min(axis=0), self._mounts.max(axis=0)])[:, :2])

    def _anchors(self, choice: list[int]) -> Array:
        """The new ones in order round the room."""
        new = self._mounts[choice]
        dx, dy = (new[:, :2] - self.site.floor.mean(axis=0)).T
        return np.vstack([self.kept, new[np.argsort(np.arctan2(dy, dx))]])

    def _information(self, anchors: Array, points: Array) -> Array:
        grid = self.site.grid
        return Views.of(anchors, points, grid, self._radio, grid.before_walls(anchors)).total(len(points))

    def _expected(self, information: Array) -> Expected:
        found, sigma = dilutions(information), self._settings.range_sigma
        rms = math.sqrt(np.mean(np.minimum(found, WORST_DILUTION) ** 2))
        within = float(np.quantile(found, COVERED_SHARE, method="higher"))
        return Expected(sigma * rms, sigma * within, float(np.mean(found <= WORST_DILUTION)))
