"""What a measurement model is. Each measurement is one number; a sensor that gives several makes several.

    z = h(x) + offset of its group + slow error of its source + white noise,   or else an outlier

A model states h and its Jacobian. The filter and the smoother add the rest, and learn how large each error is.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cache
from typing import Any

import numba
from llvmlite import ir
from numba.extending import intrinsic

from tracking_nodes.core.geometry import Array
from tracking_nodes.core.jit import Struct, callback, inner, shaped
from tracking_nodes.localization.models.state import COS, MOST_MODELLED, SIN, USABLE_HEADING_SQUARE

MOST_VALUES = 9


class Linearization(Struct):
    """A model's answer. All is zero when it is called."""

    residual: float
    """z − h(x), wrapped if it is an angle."""
    jacobian: Array = shaped(MOST_MODELLED)
    """∂h/∂x."""
    curvature: float
    """Optional: the second derivative of h in the plane, across its gradient."""
    target: Array = shaped(3)
    """Optional: ∂h/∂(x, y, z) of the far end, which is an unknown too for a teammate or a surveyed beacon."""


class CompiledModel(Struct):
    """A `MeasurementModel`, as compiled code reads it."""

    address: int
    first_parameter: int
    correlated: bool
    offset_ratio: float
    long_share: float
    outlier_rate: float
    resets: int
    has_common_error: bool


Linearize = Callable[[Array, Array, int, Linearization], None]


@dataclass(frozen=True)
class MeasurementModel:
    """`linearize(state, values, first, out)` is compiled by numba, and must make no arrays.

    `values` are the numbers of one measurement, and `state[first]` is the first of the model's `parameters`:
    constants to calibrate, given by name with their prior standard deviations.
    """

    name: str
    linearize: Linearize
    parameters: Mapping[str, float] = field(default_factory=dict)
    correlated: bool = False
    """Whether a source's errors last, as those that depend on the place do. Their size is then learned."""
    offset_ratio: float = 0.0
    """The prior of each group's constant offset, in standard deviations of the measurement's lasting errors."""
    long_share: float = 0.5
    """The share of lasting outliers that read too high."""
    has_outliers: bool = True
    resets: int = -1
    """A state that accumulates between measurements, and starts from zero after each."""
    has_common_error: bool = True
    """Whether its sources also share one lasting error, if `correlated`. The components of a pose do not."""

    def compiled(self, first_parameter: int, outlier_rate: float) -> tuple[Any, ...]:
        """The fields of its `CompiledModel`."""
        errors = self.correlated, self.offset_ratio, self.long_share, self.has_outliers * outlier_rate
        return _compiled(self.linearize).address, first_parameter, *errors, self.resets, self.has_common_error


_VECTOR = numba.float64[::1]
_SIGNATURE = numba.void(_VECTOR, _VECTOR, numba.int64, numba.from_dtype(Linearization.dtype))


@cache
def _compiled(function: Linearize) -> Any:
    """The filter calls models by address, so a new one needs no new compilation of the filter."""
    return callback(function, _SIGNATURE)


@intrinsic
def _call(typing_context: Any, address: Any, state: Any, values: Any, first: Any, out: Any) -> Any:
    """A call by address, through numba's public extension API. Its own first-class functions cannot be in a record."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = ir.FunctionType(context.get_value_type(numba.void), [each.type for each in arguments[1:]])
        return builder.call(builder.inttoptr(arguments[0], kind.as_pointer()), arguments[1:])

    return numba.void(numba.int64, *_SIGNATURE.args), generate


@inner
def linearize_at(model: CompiledModel, state: Array, values: Array, out: Linearization) -> None:
    out.residual = out.curvature = out.target[0] = out.target[1] = out.target[2] = 0.0
    for i in range(MOST_MODELLED):
        out.jacobian[i] = 0.0
    _call(model.address, state[:], values[:], model.first_parameter, out)  # type: ignore[call-arg]


@inner
def _only_shortens_heading(state: Array, found: Linearization) -> bool:
    """Whether a measurement fits an unknown heading vector of zero exactly, as one of an axis without its sign does.

    An estimator would come to believe in that zero, so such a measurement waits until the heading has a direction.
    """
    by_cos, by_sin = found.jacobian[COS], found.jacobian[SIN]
    fits_zero = abs(found.residual + by_cos * state[COS] + by_sin * state[SIN]) < 1e-9 * (abs(by_cos) + abs(by_sin))
    return fits_zero and state[COS] * state[COS] + state[SIN] * state[SIN] < USABLE_HEADING_SQUARE


@inner
def linearize_into(model: CompiledModel, state: Array, values: Array, out: Linearization, jacobian: Array) -> float:
    """The residual. `jacobian` gets H over all states, of which a model sees only the first."""
    linearize_at(model, state, values, out)
    for i in range(len(jacobian)):
        jacobian[i] = 0.0
    for i in range(0 if _only_shortens_heading(state, out) else min(len(jacobian), MOST_MODELLED)):
        jacobian[i] = out.jacobian[i]
    return out.residual
