"""The selectors. Each is a function from a `Request` to the numbers of the sensors to wake, and so is a user's own."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from tracking_nodes.core.errors import InputError
from tracking_nodes.core.geometry import Array
from tracking_nodes.core.settings import setting
from tracking_nodes.network.exhaustive_search import check_size, exhaustive_gns, optimal_set
from tracking_nodes.network.measurement_models import SensorKindSettings, SensorModel
from tracking_nodes.network.mutual_information import most_informative
from tracking_nodes.network.sensors import Network


@dataclass(frozen=True)
class Request:
    """All that a selector may use. Positions are in metres and predicted for the next snapshot."""

    network: Network
    model: SensorModel
    settings: "SelectorSettings"
    position: Array
    """The target's mean, (2,)."""
    previous_position: Array
    """`position` of the selection before."""
    samples: Array
    """The target's distribution, (n, 2), with `weights` that sum to one."""
    weights: Array
    presence: float
    """The probability that there is a target at all."""
    wakes: Array
    """How often each sensor has been woken."""
    doubts: Mapping[str, float]
    """The probability of being broken, by name, of sensors that the tracker suspects."""

    def candidates(self) -> Array:
        """The sensors near enough to be considered, nearest first."""
        return self.network.nearest(self.position, max(self.settings.candidates, self.settings.active))

    def offsets(self, sensors: Array) -> Array:
        return self.position - self.network.positions[sensors]

    def trust(self, sensors: Array) -> Array:
        """The probability that each of these sensors works."""
        return np.array([1 - self.doubts.get(self.network.names[each], 0.0) for each in sensors.tolist()])


def closest(request: Request) -> Array:
    return request.network.nearest(request.position, request.settings.active)


def frisbee(request: Request) -> Array:
    return request.network.within(request.position, request.settings.radius)


def frisbee_memory(request: Request) -> Array:
    return np.union1d(frisbee(request), request.network.within(request.previous_position, request.settings.radius))


def gns(request: Request) -> Array:
    from tracking_nodes.network.greedy_gns import greedy_gns

    near = request.candidates()
    return near[greedy_gns(request.model.information(request.offsets(near)), request.settings.active)]


def gns_exhaustive(request: Request) -> Array:
    near = request.candidates()
    return near[exhaustive_gns(request.model.information(request.offsets(near)), request.settings.active)]


def optimal(request: Request) -> Array:
    near = request.candidates()
    return near[optimal_set(request.settings.binary_model(), request.offsets(near), request.settings.active)]


def information(request: Request) -> Array:
    """The sensors that tell the most about where the target is, and whether there is one."""
    network, model, settings = request.network, request.model, request.settings
    near = np.union1d(request.candidates(), network.nearest(request.samples, 1))
    whitened_means = model.whitened_mean(request.samples - network.positions[near, None])
    empty = np.broadcast_to(model.whitened_mean_without_target(), whitened_means[:, :1].shape)
    weights = np.append(request.presence * request.weights, 1 - request.presence)
    wakes = request.wakes[near]
    utility = request.trust(near) / (1 + wakes / (1 + wakes.mean())) ** settings.spread_load
    return near[most_informative(np.concatenate([whitened_means, empty], axis=1), weights, settings.active, utility)]


Selector = Callable[[Request], Array]
SELECTORS: dict[str, Selector] = {
    each.__name__: each for each in (information, closest, frisbee, frisbee_memory, gns, gns_exhaustive, optimal)
}


@dataclass(frozen=True)
class SelectorSettings(SensorKindSettings):
    selector: str = setting("information", "", "how sensors are chosen", choices=tuple(SELECTORS), plugin=True)
    active: int = setting(18, "", "sensors to wake, at most; the Frisbees ignore it", low=1, high=1000, live=True)
    radius: float = setting(7.0, "m", "radius of the Frisbee", low=0, live=True)
    candidates: int = setting(100, "", "nearest sensors among which a search chooses", low=1, high=2000)
    spread_load: float = setting(
        0.0, "", "how strongly `information` spares much-used sensors", low=0, high=10, live=True
    )

    def check(self) -> None:
        super().check()
        if self.selector == "optimal" and self.sensing != "binary":
            raise InputError("selector optimal is defined for binary sensors only; use gns_exhaustive for bearings")


def check_search_size(settings: SelectorSettings, sensors: int) -> None:
    """Refuse an exhaustive search that would be too large, before the first is tried."""
    if settings.selector in ("gns_exhaustive", "optimal"):
        candidates, count = min(sensors, max(settings.candidates, settings.active)), min(sensors, settings.active)
        check_size(candidates, count, 2**count if settings.selector == "optimal" else count)
