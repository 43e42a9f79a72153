"""The posterior Cramér-Rao lower bound (PCRLB) on the tracking error, over all selectors and trackers.

It grants them more than they can have: every snapshot wakes the sensors with the most information at the target's true
position, that information is split evenly between x and y, and the target is known to go straight between turns at
known times. Only its start and each leg's velocity are unknown. The information is taken along the true path, not
averaged over the prior.
"""

import numpy as np

from tracking_nodes.core.geometry import Array
from tracking_nodes.network.measurement_models import SensorModel


def best_information(model: SensorModel, sensors: Array, path: Array, count: int) -> Array:
    """At each point of the path, the most Fisher information (its trace, in 1/m²) that `count` sensors can have."""
    traces = np.trace(model.information(path[:, None] - sensors), axis1=-2, axis2=-1)
    return np.sort(traces, axis=1)[:, -count:].sum(axis=1)


def filtering_bound(
    times: Array, information: Array, leg_starts: Array, start_sigma: float, velocity_sigma: float
) -> Array:
    """The least mean squared position error (m²) after each snapshot, given the trace of each one's information.

    The first leg starts at the start. The sigmas, in m and m/s, are the prior's along each axis.
    """
    time_on_legs = np.clip(times[:, None] - leg_starts, 0, np.diff(leg_starts, append=np.inf))
    # Along each axis the position is these rows times (start, first velocity, second velocity, …).
    jacobians = np.column_stack([np.ones(len(times)), time_on_legs])
    prior = np.diag([start_sigma**-2] + len(leg_starts) * [velocity_sigma**-2])
    posteriors = prior + np.einsum("t,ti,tj->tij", information / 2, jacobians, jacobians).cumsum(axis=0)
    return 2 * np.einsum("ti,tij,tj->t", jacobians, np.linalg.inv(posteriors), jacobians)
