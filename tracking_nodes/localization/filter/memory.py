"""All that the filter remembers, in one block, so that a snapshot is one copy."""

from tracking_nodes.core.geometry import Array
from tracking_nodes.core.jit import Struct, shaped
from tracking_nodes.localization.events import Event, Outcome
from tracking_nodes.localization.filter.biases import Slot
from tracking_nodes.localization.filter.clock import Clock
from tracking_nodes.localization.filter.configuration import MOST_MODELS
from tracking_nodes.localization.filter.imm import MOST_MODES, Imm
from tracking_nodes.localization.filter.noise_estimation import SensorNoise
from tracking_nodes.localization.filter.odometry import OdometryTracker
from tracking_nodes.localization.filter.relocalization import Relocalizer
from tracking_nodes.localization.filter.round_fix import RoundFix
from tracking_nodes.localization.models.measurement import Linearization
from tracking_nodes.localization.models.motion import Motion, Transition
from tracking_nodes.localization.models.state import MOST_MODELLED, MOST_STATES, MOVING
from tracking_nodes.localization.recent import Search
from tracking_nodes.localization.solvers.kalman import Gaussian


class Memory(Struct):
    cursor: int
    """The events of the buffer that have been applied."""
    time: float
    started: bool
    has_odometry: bool
    gating: bool
    mixed_at: float
    travelled: float
    steps: int
    measurements: int
    measured_at: float
    """When a sensor with lasting errors was last heard."""
    distrust: float
    """The share of the recent time in which the modes that all but ignore odometry prevailed."""
    worst_distrust: float
    odometry: OdometryTracker
    relocalizer: Relocalizer
    round: RoundFix
    clock: Clock
    noise: Array = shaped(MOST_MODELS, of=SensorNoise)
    slots: Array = shaped(MOST_STATES, of=Slot)
    imm: Imm


class Scratch(Struct):
    """Room for intermediate results, since compiled code here makes no arrays."""

    transition: Transition
    linearization: Linearization
    jacobian: Array = shaped(MOST_STATES)
    """H, over all states."""
    cross: Array = shaped(MOST_STATES)
    """P Hᵀ."""
    rows: Array = shaped(MOVING, MOST_STATES)
    gaussian: Gaussian
    search: Search
    whole: Motion
    """From one odometry message or tick to the next."""
    part: Motion
    outcome: Outcome
    event: Event


class Step(Struct):
    """One prediction, as the smoother needs it. A start is a step of no time."""

    time: float
    motion: Motion
    starts: bool
    probability: Array = shaped(MOST_MODES)
    """Of the modes."""
    state: Array = shaped(MOST_MODELLED)
    """The combined mean after it."""
    variance: Array = shaped(MOST_MODELLED)
    """Of each state, if it `starts`."""
