"""Chooses among the mounts by the exchange algorithm: Fedorov, "Theory of Optimal Experiments"."""

import numpy as np

from tracking_nodes.core.errors import InputError
from tracking_nodes.core.geometry import Array
from tracking_nodes.localization.placement.bound import Views, costs_with_each

_APART_M = 1.0
"""Anchors that hang closer share their errors, which the bound does not know."""
_MOST_ROUNDS = 6
_MOST_KICKS, _WORK = 60, 4e8
"""Kicks out of a local minimum, and the terms that all of them may sum: some seconds' worth."""


class Search:
    """`kept` is the information that the anchors at `kept_places` give. A choice is a list of indices of `mounts`."""

    def __init__(self, mounts: Array, views: Views, kept: Array, kept_places: Array, seed: int) -> None:
        self._mounts, self._views, self._kept, self._random = mounts[:, :2], views, kept, np.random.default_rng(seed)
        self._scratch = np.empty(len(kept))
        self._crowding = sum((self._near(place[:2]) for place in kept_places), np.zeros(len(mounts), int))

    def information(self, choice: list[int]) -> Array:
        information = self._kept.copy()
        for mount in choice:
            self._views.add_to(information, mount)
        return information

    def cost(self, choice: list[int]) -> float:
        views = self._views
        return costs_with_each(
            views.starts, views.points, views.terms, self.information(choice), self._scratch, np.empty(0)
        )

    def grown(self, choice: list[int], count: int) -> list[int]:
        """With the best next mount added, again and again."""
        choice = list(choice)
        information, crowding = self._state(choice)
        while len(choice) < count:
            choice.append(self._best(information, crowding))
            self._put(choice[-1], information, crowding, 1)
        return choice

    def exchanged(self, choice: list[int], rounds: int = _MOST_ROUNDS) -> list[int]:
        """Each in turn moves to the best mount for it, until none does."""
        choice, unmoved = list(choice), 0
        information, crowding = self._state(choice)
        for step in range(rounds * len(choice)):
            old = choice[index := step % len(choice)]
            self._put(old, information, crowding, -1)
            choice[index] = self._best(information, crowding)
            self._put(choice[index], information, crowding, 1)
            if (unmoved := unmoved + 1 if choice[index] == old else 1) >= len(choice):
                break
        return choice

    def improved(self, *starts: list[int]) -> list[int]:
        """The best that exchanges reach from those choices, and then from the best with some put anywhere."""
        best = min(map(self.exchanged, starts), key=self.cost)
        work = 3 * len(best) * len(self._views.points) + 1
        for _ in range(min(_MOST_KICKS, int(_WORK / work)) if len(best) > 1 else 0):
            kicked = self._random.integers(2, max(2, len(best) // 2) + 1)
            anywhere = self._random.integers(len(self._mounts), size=kicked).tolist()
            best = min(best, self.exchanged(self._random.permutation(best)[kicked:].tolist() + anywhere), key=self.cost)
        return best

    def _state(self, choice: list[int]) -> tuple[Array, Array]:
        return self.information(choice), sum((self._near(self._mounts[each]) for each in choice), self._crowding.copy())

    def _put(self, mount: int, information: Array, crowding: Array, sign: int) -> None:
        self._views.add_to(information, mount, sign)
        crowding += sign * self._near(self._mounts[mount])

    def _near(self, place: Array) -> Array:
        """1 for a mount that is too near to the place; far more for one that is there."""
        distances = np.hypot(*(self._mounts - place).T)
        return (distances < _APART_M) + len(self._mounts) * (distances == 0)

    def _best(self, information: Array, crowding: Array) -> int:
        views, costs = self._views, np.empty(len(self._mounts))
        costs_with_each(views.starts, views.points, views.terms, information, self._scratch, costs)
        if crowding.min() >= len(self._mounts):
            raise InputError(f"the room has only {len(self._mounts)} places for an anchor; ask for fewer")
        return int(np.where(crowding == crowding.min(), costs, np.inf).argmin())

    def evenly_spread(self, count: int, bounds: Array) -> list[int]:
        """At equal steps round a rectangle's border, from the best of several starts: what a person would try."""
        (left, bottom), (right, top) = bounds
        corners = np.array([(left, bottom), (right, bottom), (right, top), (left, top), (left, bottom)])
        along = np.append(0, np.cumsum(np.hypot(*np.diff(corners, axis=0).T)))
        choices = []
        for start in np.linspace(0, 1, 8, endpoint=False):
            steps = (np.arange(count) + start) * along[-1] / max(count, 1)
            places = np.column_stack([np.interp(steps, along, axis) for axis in corners.T])
            choices.append([int(np.hypot(*(self._mounts - place).T).argmin()) for place in places])
        return min(choices, key=self.cost)
