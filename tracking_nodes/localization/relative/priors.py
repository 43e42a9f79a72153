"""What the tag tracker assumes beyond its settings. All are chosen, and `./run bench tags` changes each in turn."""

MODES = (
    (1.0, 0.0, 1, 1),
    (3.0, 0.0, 1, 1),
    (8.0, 0.0, 0.2, 0.2),
    (2.0, 0.3, 1, 0.01),
    (2.0, 1.0, 1, 0.01),
)
"""The target's acceleration in `acceleration_noise`, the frame's unseen turn rate in rad/s, and the mode's prior
weights without odometry and with it."""
MODE_TIME_S = 30.0
SPEED_TIME_S = 6.0
"""The lifetime of the target's velocity,"""
SPIN_TIME_S = 2.0
"""of the frame's turn rate,"""
YAW_RATE, YAW_RATE_TIME_S = 0.8, 1.5
"""and of the target's, which is so many rad/s."""

# The ranges' errors, as shares of the stated variance.
LEAST_WHITE = 0.2
LEAST_SLOW = 0.4
"""Of what is not white: the least that each anchor's slow error is learned to be."""
COMMON_SHARE = 0.6
OFFSET_SHARE = 0.02
UNSEEN_SHARE = 0.03
"""The part of each anchor's error that looks like another bearing. It is only added to the published covariance."""
SLOW_TIME_S = 1.0
BLOCKED_TIME_S = 3.0
"""How long a link that read long is expected to do so."""
