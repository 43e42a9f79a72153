"""The pose filter with its set-up under watch.

Now and then the explanations compete on the recent keyframes. The winner corrects the events from then on, and if that
matters the filter is run again over the recent ones. This work may take another thread. It begins and takes effect at
given stamps, so a replay gives the live poses.
"""

import math
from collections.abc import Callable
from concurrent.futures import Future

import numpy as np

from tracking_nodes.core.geometry import Array, largest_sigma
from tracking_nodes.core.health import Health
from tracking_nodes.core.occupancy import OccupancyMap
from tracking_nodes.localization.beacon_map import BeaconMap
from tracking_nodes.localization.calibration.correction import Correction
from tracking_nodes.localization.calibration.review import Review, Reviewer
from tracking_nodes.localization.calibration.schedule import Schedule
from tracking_nodes.localization.estimator import NO_OUTCOMES, NO_STEPS, Calibration, PoseEstimator
from tracking_nodes.localization.events import ODOMETRY, RANGE, joined
from tracking_nodes.localization.line_of_sight import LineOfSight
from tracking_nodes.localization.models import priors
from tracking_nodes.localization.modes import configure
from tracking_nodes.localization.settings import FilterSettings

_CHUNK, _MOST_UNSEEN = 2048, 40_000
_WALLS_PERIOD_S = 0.25

Runner = Callable[[Callable[[], object]], object]


class MonitoredEstimator(PoseEstimator):
    """`run` starts a job, which it may do on another thread. `review` is the latest that has taken effect."""

    def __init__(
        self, settings: FilterSettings, beacon_map: BeaconMap, health: Health, run: Runner = lambda job: job()
    ) -> None:
        self._run, self.review = run, Review(Correction.none(beacon_map))
        self.reviews = settings.mode == "calibrating"
        self.sight: LineOfSight | None = None
        super().__init__(settings, beacon_map, health)

    def use_walls(self, occupancy: OccupancyMap) -> None:
        self.sight = LineOfSight(occupancy, self.beacon_map.beacons)

    def prepare(self) -> None:
        """Compile now what the first review would."""
        if self.reviews and not self.settings.follows_tag:
            Reviewer.prepare()

    def _reset(self) -> None:
        super()._reset()
        self.config[:] = configure(self.settings, self.beacon_map, self.models)
        self._reviewer = Reviewer(self.settings, self.beacon_map, self.config.copy(), self.review.correction)
        self._unseen: list[Array] = []
        self._estimates: list[Array] = []
        self._job: Future[Review] = Future()
        self._schedule: Schedule | None = None
        self._looked_at, self._wait, self._count, self._marks = 0.0, 0.0, 0, (0, 0)

    def feed(self, events: Array, outcomes: Array = NO_OUTCOMES, steps: Array = NO_STEPS) -> Array:
        if not self.reviews or self.tag_tracker:
            return super().feed(events, outcomes, steps)
        if len(events) == 1 and abs(events["time"][0] - self._looked_at) < self._wait:
            return self._take(events, outcomes)
        parts: list[Array] = []
        while len(events) or not parts:
            chunk = events[:_CHUNK]
            due = ((chunk["kind"] >= ODOMETRY) & (np.abs(chunk["time"] - self._looked_at) >= self._wait)).nonzero()[0]
            chunk = chunk[: due[0] + 1] if len(due) else chunk
            parts.append(self._take(chunk, outcomes))
            events = events[len(chunk) :]
            if len(due):
                self._look(float(chunk["time"][-1]), parts[-1])
        return joined(parts) if len(parts) > 1 else parts[0]

    def _take(self, events: Array, outcomes: Array) -> Array:
        review = self.review
        estimates = super().feed(review.correction.corrected(events) if review.corrects else events, outcomes)
        self._unseen.append(events)
        self._count += len(events)
        if len(estimates):
            self._estimates.append(estimates)
            if review.doubt is not None:
                estimates["covariance"][:, :2, :2] += review.doubt
        return review.correction.doubted(estimates)

    def _look(self, time: float, estimates: Array) -> None:
        if time < self._buffer["newest"]:  # if the clock has jumped back, the filter is about to start afresh
            self._wait = 0.0
            return
        schedule = self._schedule = self._schedule or Schedule(time)
        if time >= schedule.effect_at - 1e-6:
            review = self._job.result()
            schedule.end(review.keyframes, review.is_news, review.doubt is None, review.work)
            self._adopt(review)
        schedule.note(self._trouble(), float(self.memory["travelled"]))
        if schedule.effect_at == math.inf and (schedule.is_due(time + 1e-6) or self._count > _MOST_UNSEEN):
            schedule.begin(time)
            self._begin()
        self._looked_at, self._wait = time, schedule.wait(time)
        if self.sight and len(estimates):
            last, count = estimates[-1], len(self.beacon_map.beacons)
            ahead, sigma = last["pose"][:2] + last["velocity"] * _WALLS_PERIOD_S / 2, largest_sigma(last["covariance"])
            walled = self.sight.blocked(ahead, np.arange(count), sigma) * self.review.walls_block / priors.WALL_BLOCKS
            self.config["walled"][0, :count] = np.maximum(walled, self.review.blocked)
            self._wait = min(self._wait, _WALLS_PERIOD_S)

    def _trouble(self) -> float:
        """The share of the ranges rejected since the last look, beyond two, plus the distrust of the odometry."""
        noise, (rejected, weighed) = self.memory["noise"][RANGE], self._marks
        self._marks = int(noise["rejected"]), int(noise["weighed"])
        return max(self._marks[0] - rejected - 2, 0) / max(self._marks[1] - weighed, 1) + float(self.memory["distrust"])

    def _begin(self) -> None:
        events, estimates, reviewer, sight = self._unseen, self._estimates, self._reviewer, self.sight
        self._unseen, self._estimates, self._count = [], [], 0
        future = self._job = Future[Review]()

        def job() -> None:
            try:
                future.set_result(reviewer.review(events, estimates, sight))
            except Exception as problem:  # it is raised where the result is taken
                future.set_exception(problem)

        self._run(job)

    def _adopt(self, review: Review) -> None:
        self.review = review
        if review.rerun:
            self._estimates = (
                [review.rerun.feed(review.correction.corrected(joined(self._unseen)))] if self._unseen else []
            )
            self.continue_from(review.rerun)
            self._trouble()
        self.config["walled"][0, : len(self.beacon_map.beacons)] = review.blocked

    def calibration(self) -> Calibration:
        return self.review.correction.added_to(super().calibration())

    def report(self) -> None:
        self.health.find("set-up", self.review.findings)
        super().report()
