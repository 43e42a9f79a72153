"""The memory of the pose filter and the rows that go in and out, laid out so that a snapshot is one copy."""

import numpy as np

MOST_BEACONS = 500

# One hypothesis. Scales are errors: 0.07 reads 7% long. DRIFT is in rad/s, CURL in rad/m. LAG (s) is how much
# later odometry is stamped than ranges. AXLE is the point about which the robot turns, in the base's frame.
# HEIGHT is how much higher the listeners are than the beacon_map says.
X, Y, YAW, VX, VY = range(5)
DISTANCE_SCALE, TURN_SCALE, DRIFT, CURL, LAG, RANGE_SCALE, RANGE_BIAS, AXLE_X, AXLE_Y, HEIGHT = range(5, 15)
FIRST_SLOT = 15
SLOTS = 20
"""The biases of the beacons last heard are states; those of the others are parked."""
STATES = FIRST_SLOT + SLOTS
HEADINGS = 8
"""The most hypotheses in a bank."""
SEARCHING = HEADINGS
"""The row of noise levels that holds while the heading is sought."""

# An event. Odometry, fixes and given poses carry a pose, the last two also the upper triangle of its covariance.
TIME, KIND, POSE, COVARIANCE, SERIAL, EVENT_WIDTH = 0, 1, 2, 5, 11, 12
BEACON, TAG, DISTANCE = 2, 3, 4
# The kinds, in their order at equal stamps. A TICK stands in for odometry that is absent.
GIVEN_POSE, RANGE, FIX, ODOMETRY, TICK = range(5)

# An estimate has TIME, POSE and COVARIANCE as an event has; KIND is ODOMETRY or TICK.
VELOCITY, VELOCITY_COVARIANCE, ESTIMATE_WIDTH = 11, 13, 16

# What became of a range: metres, square metres, the probability that it came by the direct path, nats.
INNOVATION, INNOVATION_VARIANCE, DIRECT, LOG_LIKELIHOOD, OUTCOME_WIDTH = range(5)

# A range for a fix: the beacon, its height above the listener, where the listener was in the base's present frame.
ROW_X, ROW_Y, ROW_HEIGHT, ROW_FORWARD, ROW_LEFT, ROW_RANGE, ROW_VARIANCE, ROW_USED, ROW_SOURCE, ROW_WIDTH = range(10)
MOST_ROWS = 32


def _record(**fields: object) -> np.dtype:
    """A float is written 0.0, an integer 0, and an array of floats as its shape."""
    kinds = [
        (name, "i8" if isinstance(v, int) else "f8", v if isinstance(v, tuple) else ()) for name, v in fields.items()
    ]
    return np.dtype(kinds, align=True)


MODEL = _record(
    states=0,
    levels=0,
    level=(SEARCHING + 1, 2),  # each hypothesis's noise in distance and in heading, as multiples of the settings
    bias_variance=(HEADINGS,),  # in each hypothesis, of a beacon's bias
    bias_lifetime=(HEADINGS,),
    prior_variance=(STATES,),
    wander=(FIRST_SLOT,),  # variance per second
    range_sigma=0.0,
    distance_noise=0.0,
    turn_noise=0.0,
    heading_noise=0.0,
    acceleration_noise=0.0,
    outlier_rate=0.0,
    correlation_time=0.0,
    rewind_window=0.0,
    odometry_timeout=0.0,
    listeners=0,
)

BANK = _record(
    count=0,  # 0 while the bank is out of use
    searching=0,  # the hypotheses are headings, not noise levels
    mixed_at=0.0,
    misfit=0.0,  # running share of measurements that were rejected
    too_short=0.0,  # the part of that which no reflection explains
    correlation=0.0,  # running product of a normalised residual and its beacon's `residual`
    power=0.0,  # running square of the normalised residuals
    repeats=0.0,  # how many ranges count as one
    weight=(HEADINGS,),
    reflected=(MOST_BEACONS,),  # probability that the direct path is blocked
    blame=(MOST_BEACONS,),  # in a contest: 0 while a beacon fits, 1 while it reads long, 2 while it reads short
    residual=(MOST_BEACONS,),  # fading sum of each beacon's normalised residuals
    unrest=(STATES,),  # how large the square of each beacon's bias has lately been
    mean=(HEADINGS, STATES),
    covariance=(HEADINGS, STATES, STATES),
)

MEMORY = _record(
    cursor=0,  # events of the journal that have been applied
    leader=0,  # which of the two banks is believed; the other challenges it
    time=0.0,
    coasting=0,
    unguarded=0,  # believe every range, as the paper's filter does
    odometry_time=0.0,
    odometry=(3,),
    reckoned=(3,),  # odometry without its jumps
    twist=(3,),  # forward, left and turn rates
    top_speed=0.0,  # of late
    last_lengths=(2,),
    last_turns=(2,),
    margin=0.0,  # the leader's blame less the challenger's
    odds=0.0,  # log odds of the challenger
    tried_at=0.0,
    fixed_at=0.0,  # when the ranges first gave a fix
    content_at=0.0,  # when the leader last fitted well
    proven=0,  # how many periods it has fitted well throughout
    period_from=0.0,
    calibration=(2, 2, STATES),  # means and variances, at the start of the last such period and of the present one
    recent=(MOST_ROWS, 7),  # the last ranges of each link: time, beacon, tag, range, reckoned pose
    slot_beacon=(SLOTS,),
    slot_used=(SLOTS,),
    parked_mean=(MOST_BEACONS,),
    parked_variance=(MOST_BEACONS,),
    heard_at=(MOST_BEACONS,),
    rejected_lately=(MOST_BEACONS,),
    rejected_ranges=0,
    rejected_fixes=0,
    rejected_share=0.0,  # over the last few hundred ranges
    odometry_jumps=0,
    recoveries=0,
)

SCRATCH = _record(
    jacobian=(STATES,),
    product=(STATES,),
    mean=(STATES,),
    covariance=(STATES, STATES),
    rows=(MOST_ROWS, ROW_WIDTH),
    solution=(3, 12),
    outcome=(2, OUTCOME_WIDTH),
)

SNAPSHOTS = 7
JOURNAL_LENGTH = 16384
LEDGER = _record(
    length=0,
    newest=0.0,
    newest_odometry=0.0,
    newest_tick=0.0,
    snapshots=0,
    first_snapshot=0,
    stale=0,  # messages in a row that came too late
    too_late=0,
    repeated=0,
)
