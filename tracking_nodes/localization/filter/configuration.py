"""The settings and models of one filter, in the form that compiled code reads."""

from tracking_nodes.core.geometry import Array
from tracking_nodes.core.jit import Struct, shaped
from tracking_nodes.localization.beacon_map import MOST_BEACONS
from tracking_nodes.localization.filter.imm import MOST_MODES
from tracking_nodes.localization.models.measurement import CompiledModel
from tracking_nodes.localization.models.motion import ProcessNoise
from tracking_nodes.localization.models.state import MOST_MODELLED

MOST_MODELS = 12


class Configuration(Struct):
    modelled: int
    """The states before the biases."""
    prior_mean: Array = shaped(MOST_MODELLED)
    prior_variance: Array = shaped(2, MOST_MODELLED)
    """Without odometry, and with it."""
    wander: Array = shaped(MOST_MODELLED)
    """Variance per second of each state that is nearly constant."""
    modes: Array = shaped(MOST_MODES, of=ProcessNoise)
    mode_priors: Array = shaped(2, MOST_MODES)
    """Without odometry, and with it."""
    distrusts: Array = shaped(MOST_MODES)
    """1 for the modes that all but ignore odometry."""
    models: Array = shaped(MOST_MODELS, of=CompiledModel)
    gates_from_start: bool
    """False to believe every range after a given pose until they first fit, as the paper's filter does."""
    is_vouched_for: bool
    """Whether a fit has found the set-up right, so that no large lasting error of the ranges is to be learned."""
    beacons: int
    centre: Array = shaped(2)
    """Of the tags, on the robot."""
    walled: Array = shaped(MOST_BEACONS)
    """The probability that the path to each is blocked, by a map of the walls."""
    listeners: int
    rewind_window: float
    odometry_timeout: float
