"""What goes into one robot's joint filter, and all that it remembers."""

from tracking_nodes.core.geometry import Array
from tracking_nodes.core.jit import Struct, shaped
from tracking_nodes.localization.events import Estimate, Event
from tracking_nodes.localization.filter.noise_estimation import SensorNoise
from tracking_nodes.localization.filter.start import Candidate
from tracking_nodes.localization.models.measurement import MOST_VALUES, Linearization
from tracking_nodes.localization.models.motion import ProcessNoise, Transition
from tracking_nodes.localization.models.state import MOST_MODELLED
from tracking_nodes.localization.recent import MOST_HEARD, Heard, Search
from tracking_nodes.localization.solvers.kalman import Gaussian
from tracking_nodes.localization.team.joint_ekf import MOST_MEMBERS, POSE, Joint
from tracking_nodes.localization.team.settings import MOST_ROBOTS
from tracking_nodes.localization.team.trail import Trail

REMEMBERED_LINKS = 1021
NO_MEMBER = -1
"""For a robot without a slot, and for a slot without a robot."""
OWN = 0
"""The slot of the robot that runs the filter."""


class Step(Struct):
    """An odometry message of some robot, and its observations since the last step."""

    robot: int
    odometry: Event
    shared: bool
    """Whether it is a report. The others stay on their robot, and bring no observations."""
    first: int
    end: int
    """The observations' indices."""
    range_sigma: float
    bearing_sigma: float
    marker: Array = shaped(3)
    given: bool
    """Whether the operator has just said where the robot is."""
    located: bool
    estimate: Estimate
    """The pose filter's, if `located`. The robot's own joint filter then puts the better one here."""


class Member(Struct):
    robot: int
    located: bool
    linked_at: float
    """When it last measured this filter's robot, or was measured by it."""
    trail: Trail
    marker: Array = shaped(3)
    centre: Array = shaped(POSE)
    """The pose about which its covariance is expressed."""
    log_levels: Array = shaped(2)
    """Of the variance of its odometry, in distance and in heading, over the settings'."""
    level_weights: Array = shaped(2)
    fresh: Array = shaped(2, POSE, POSE)
    """The covariance that each of those noises has added since it was last measured."""
    noise: Array = shaped(3, of=SensorNoise)
    """Of its ranges, the ranges of its sightings, and its bearings."""


class Team(Struct):
    robot: int
    wheels: ProcessNoise
    slot_of: Array = shaped(MOST_ROBOTS, of=int)
    wanted_at: Array = shaped(MOST_ROBOTS)
    """When each robot was last linked with this one."""
    members: Array = shaped(MOST_MEMBERS, of=Member)
    heard_at: Array = shaped(REMEMBERED_LINKS)
    """By a hash of observer, target and model."""
    misfit: float
    """The running share of this robot's measurements that were rejected."""
    lost: bool
    is_published: bool
    """Whether this filter's estimate was the last one published, and not the pose filter's."""
    anchored_at: float
    """When a measurement of a landmark last fitted."""
    tried_at: float
    used: int
    rejected: int
    unplaced: int
    """Observations between this robot and another: used, rejected, and made while either was not in the filter."""
    relocalizations: int
    heard: Array = shaped(MOST_HEARD, of=Heard)
    searching_since: float
    """When it first heard anything to find itself by; infinite before that."""
    joint: Joint

    state: Array = shaped(MOST_MODELLED)
    """From here on, room to work in."""
    values: Array = shaped(MOST_VALUES)
    wheel_noise: ProcessNoise
    transition: Transition
    linearization: Linearization
    candidate: Candidate
    event: Event
    search: Search
    gaussian: Gaussian
    estimate: Estimate
