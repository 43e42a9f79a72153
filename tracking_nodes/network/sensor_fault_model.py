"""The sensor fault model: a Bayes filter over each sensor's fault state, updated from its answers."""

import numpy as np

from tracking_nodes.core.geometry import Array

WORKING, STUCK_ON, STUCK_OFF, DEAD = range(4)
_PRIOR = np.array([0.93, 0.01, 0.01, 0.05])
_MEMORY_SNAPSHOTS = 1000
"""A sensor may break or be repaired at any time, so its posterior decays to the prior, and it is tried again."""
_SUSPECT_ABOVE = 0.15
_MOST_SUSPECTS = 500
_PRIOR_LOST, _PRIOR_EXPECTED = 1.0, 10.0
"""The prior of the radio's loss rate, as counts of answers."""
_LOSS_FORGETTING, _PRIOR_RENEWAL = 0.98, 0.01
"""Each snapshot keeps this share of the counts, and adds this share of the prior's, so the rate never reaches zero."""
_LEAST_LIKELIHOOD = 1e-9


class SensorFaultModel:
    """For each sensor, the probabilities that it works, always detects, never detects, or does not answer."""

    def __init__(self, count: int) -> None:
        self._states = np.tile(_PRIOR, (count, 1))
        self._updated_at = np.zeros(count)
        self._snapshots = 0
        self._suspects: dict[int, None] = {}
        # Answers lost and expected, of sensors that were alive: their ratio is the radio's loss rate.
        self._lost, self._expected = _PRIOR_LOST, _PRIOR_EXPECTED

    def states(self, sensors: Array) -> Array:
        """The four probabilities, (n, 4)."""
        kept = np.exp((self._updated_at[sensors] - self._snapshots) / _MEMORY_SNAPSHOTS)[:, None]
        return kept * self._states[sensors] + (1 - kept) * _PRIOR

    def given_an_answer(self, sensors: Array, detected: Array) -> tuple[Array, Array]:
        """The probability that each sensor works, and that it is stuck at the answer which it gave."""
        states = self.states(sensors)
        alive = states[:, :DEAD].sum(axis=1)
        return states[:, WORKING] / alive, np.where(detected, states[:, STUCK_ON], states[:, STUCK_OFF]) / alive

    def update(self, sensors: Array, detected: Array, if_working: Array, missing: Array) -> None:
        """`if_working` holds each answer's probability if its sensor works, given all other evidence."""
        self._snapshots += 1
        loss = self._lost / self._expected
        lost = float((1 - self.states(missing)[:, DEAD]).sum())
        self._lost = _LOSS_FORGETTING * self._lost + lost + _PRIOR_RENEWAL * _PRIOR_LOST
        self._expected = _LOSS_FORGETTING * self._expected + lost + len(sensors) + _PRIOR_RENEWAL * _PRIOR_EXPECTED
        likelihoods = np.column_stack([if_working + _LEAST_LIKELIHOOD, detected, ~detected, np.zeros(len(sensors))])
        self._bayes_update(sensors, likelihoods)
        self._bayes_update(missing, np.array([loss, loss, loss, 1.0]))

    def fault_probabilities(self) -> dict[int, float]:
        """The probability of being broken, by number, of the suspect sensors that were woken most recently."""
        sensors = np.fromiter(self._suspects, dtype=int)
        return dict(zip(self._suspects, (1 - self.states(sensors)[:, WORKING]).tolist(), strict=True))

    def _bayes_update(self, sensors: Array, likelihoods: Array) -> None:
        states = self.states(sensors) * likelihoods
        states /= states.sum(axis=1, keepdims=True)
        self._states[sensors], self._updated_at[sensors] = states, self._snapshots
        for sensor, working in zip(sensors.tolist(), states[:, WORKING].tolist(), strict=True):
            self._suspects.pop(sensor, None)
            if working < 1 - _SUSPECT_ABOVE:
                self._suspects[sensor] = None
        while len(self._suspects) > _MOST_SUSPECTS:
            del self._suspects[next(iter(self._suspects))]
