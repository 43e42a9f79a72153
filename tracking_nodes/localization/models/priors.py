"""What the pose filter and the smoother assume, beyond their settings.

Each is derived, has a source, or is marked as chosen. `./run bench ablations` changes each chosen one in turn, and
docs/priors.md has the results. Units are seconds, metres and radians.
"""

# The ranges' errors. Variances are shares of the stated one, and lasting errors are shares of what is not white.
LEAST_LASTING = 0.1  # chosen: no real sensor is wholly white
SLOW_SHARE = 0.3  # chosen: the prior of each link's slow error
SLOW_SHARE_WITH_ODOMETRY = 0.6  # chosen: its least value where odometry follows the quick motion
COMMON_SHARE = 0.2  # chosen: the prior of the slow error that all links have
OFFSET_RATIO = 0.37  # chosen: the standard deviation of a beacon's constant offset
OFFSET_PRIOR_WEIGHT = 15.0  # chosen: the observations that this is worth
MOST_OFFSET = 1.0  # chosen: of the white share's square; slow errors mimic offsets, so only white noise shows larger
MOST_SLOW = 0.6  # chosen: beyond it a bad fit is more likely the filter's fault than the sensor's
MOST_OF_SOURCE = 50.0  # chosen: one link's slow error may grow so far, as a moved beacon's does
SLOW_TIME_S = 6.0  # chosen: a slow error is forgotten over this time,
SLOW_DISTANCE_M = 2.0  # chosen: or over this distance driven,
METRES_PER_RADIAN = 4.0  # chosen: in which turns count too
REPEATING_S = 1.0  # chosen: a link's measurements within this time count as one, as far as their error is slow
REPEATING_WITHOUT_ODOMETRY_S = 0.05  # chosen
WHITE_PRIOR_WEIGHT = 20.0  # chosen: the measurements that the stated variance is worth
SENSOR_MEMORY = 200.0  # chosen: the observations over which a sensor's variances are learned
SOURCE_MEMORY = 20.0  # chosen: and one link's
TRIMMED = 0.88  # chosen: what is left of a Gaussian's variance when its tails are doubted

# Outliers.
OUTLIER_WIDTH = 5.0  # chosen: the Cauchy distribution's scale, in stated standard deviations
LONG_SHARE = 0.92  # chosen: a blocked path reads long; the rest allows for a beacon that has moved
STAYS_BLOCKED = 0.98  # chosen: from one measurement to the next
MOST_BLOCKED_RATE = 0.5  # derived: with most paths blocked, nothing would show which are direct

# Motion. Levels are multiples of the settings.
WHEEL_LEVELS = ((0.12, 0.15), (0.45, 0.5), (1.2, 3.0), (5.0, 0.8), (2.0, 12.0), (10.0, 25.0))  # chosen: distance, turn
WHEEL_PRIORS = (0.22, 0.22, 0.22, 0.22, 0.11, 0.01)  # chosen: slip is rare
WRONG_ODOMETRY = 1e-5  # chosen: the probability of the mode that stands by while there is odometry
PAPER_LEVEL = (1.7, 3.0)  # derived: the paper's filters have one, which covers the calibration's priors over 2 m too
FREE_MODES = ((1.5, 0, 1), (2.2, 0, 0), (2.2, 1, 0), (10, 2, 0))  # chosen: acceleration, climb, and whether it steers
FREE_TURN = 0.5  # chosen: in rad/√s, without odometry
MODE_TIME_S = 200.0  # chosen: the quality of odometry changes seldom,
MODE_TIME_WITHOUT_ODOMETRY_S = 5.0  # chosen: and the manner of moving often
IMPROBABLE = 0.05  # chosen: after a silence such modes restart, as theirs have spread until they would accept anything
CREEP = 0.03  # chosen: m/s that count as driven while the wheels turn at all
STILL_CREEP = 0.0003  # chosen: and while they stand, which keeps a parked robot's covariance from collapsing
SCRUB = 0.1  # chosen: metres that count as driven for each radian turned
CLIMB_TIME_S = 3.0  # chosen: nothing climbs for long
HEIGHT_TIME_S = 30.0  # chosen: a height that the beacons do not show returns to the given one
HEIGHT_SIGMA_M = 0.5  # chosen: of a height that is free; beacons that differ by less cannot show one
START_SPEED_SIGMA = 1.0  # source: small robots' top speed, which is 1.2 m/s for a Pioneer 3-DX

# Calibration.
SCALE_REACH_M = 20.0  # chosen: without odometry, the ranges' scale adds about one `range_sigma` at this distance
CURL_PER_DRIFT = 1.5  # derived: the drift per metre is that per second, at two thirds of a metre a second
GYRO_SCALE_SIGMA = 0.02  # chosen
WANDER_TIME_S = 1e6  # derived: the calibration changes by as much as its prior in about ten days
DEPTH_SIGMA = 0.6  # derived: the RMS of a value that is 1 for a third of all sensors, and 0 for the rest
SKEW_SIGMA = 0.03  # chosen
STRETCH_SIGMA = 0.02  # chosen
BEND_SIGMA = 0.07  # chosen

# Finding the robot.
OLDEST_S = 30.0  # chosen: of a measurement that joins a fix
OLDEST_WITHOUT_ODOMETRY_S = 2.0  # derived: two rounds of Crickets, which chirp about once a second
CARRYING_ERROR = 0.1  # derived: 2.5 times the default `odometry_scale_sigma`, which is not yet calibrated
UNSEEN_SPEED = 0.5  # derived: half of the top speed
SAME_PLACE_M = 0.5  # chosen: sightings from so near, in metres plus radians, repeat each other
WIDEST_ARC = 0.5  # chosen: of a fix, as seen from its farthest beacon; beyond, it is a ring and no Gaussian
FIX_INFLATION = 16.0  # chosen: of a fix's covariance, since its measurements then update the filter
CURVED_SIGMAS = 0.5  # chosen: the error of linearizing about the prediction, from which a round's own fix is used
CONFIRMATION_S = 3.0  # chosen: a first pose waits so long for more measurements than determine it
RESECTION_AGREEING = 0.75  # chosen: the share of the sightings that must fit
RESECTION_YAW_SIGMA = 0.08  # chosen: the heading's that is accepted at first,
RESECTION_PATIENCE_S = 10.0  # chosen: and as much more after each such time, twice
FITTING = 0.15  # chosen: with a smaller share of its measurements rejected, the filter fits;
LOST = 0.35  # chosen: with a larger one it looks for another pose
LONG_COST = 0.35  # chosen: of a link that reads long, which may merely be blocked; one that reads short costs 1
LEAST_GAIN = 1.3  # derived: more than any one link can give, or a blocked link would always find some fix
PATIENCE_S = 2.0  # chosen: how long other poses must fit better
SETTLED_S = 8.0  # chosen: a filter that has fitted for less gets that much less patience, and keeps no calibration

# What is added to the published covariance, for the errors that no residual shows.
UNSEEN_OWN = 0.2  # chosen: shares of the lasting variance, for each link
UNSEEN_COMMON = 0.7  # chosen: and for all
ONE_SIDED_INFLATION = 7.5  # chosen: sources to one side cannot contradict each other, and odometry carries their errors
ONE_SIDED_SPREAD = 0.2  # chosen: the circular variance of their directions at which that has fallen to 1/e
IN_VIEW_S = 5.0  # chosen: how long a source counts for it
SIGHTINGS_INFLATION = 2.5  # chosen: the same with bearings, which check part of it

# The smoother.
VARIANCE_PRIOR_WEIGHT = 0.45  # chosen: the observations that the present value of each variance is worth
SLIP_WINDOW_S = 8.0  # chosen: over which the process noise may exceed its level
MODE_DELAY_S = 2.0  # chosen: the filter notices a change of mode about so late
SMOOTHED_SLOW_SHARE = 1.3  # chosen: the least with odometry. A fit sees only these errors' roughness,
SMOOTHED_COMMON_SHARE = 0.25  # chosen: and would bend the path to them
CONSTANT_SHARE = 0.6  # chosen: of the variance of the filter's offsets
SOURCE_SPREAD = 3.0  # chosen: the slow variances that the filter learns for sound links differ by up to this factor
VISITS = 10.0  # chosen: how often a drive meets the same place's error, which a fit takes for evidence each time
BLOCKED_SPELL_SHARE = 0.25  # chosen: so many rejected of 40 ranges in a row may have led the filter astray
SHORT_SLOPE = 0.4  # chosen: of the quantile loss, for each standard deviation that a range reads short
LEAST_LONG_SLOPE = 0.02  # chosen: and long
TELLING_EXCESS = 0.03  # chosen: of long outliers over short ones, which lowers the long slope to 1/e

# The explanations of a set-up.
KEYFRAME_M = 0.5  # chosen: errors that follow the place have changed by a quarter over this distance
KEYFRAME_SIGMAS = 5.0  # derived: or as many `range_sigma`, so that noise alone never ends a keyframe
KEYFRAME_OVERLAP = 2.0  # chosen: how many keyframes count as one
PLACE_SHARE = 0.5  # derived: the middle of what may be left of a range's variance in a mean of many
NOISE_PRIOR_WEIGHT = 4.0  # chosen: the mean ranges that `range_sigma` is worth
LEAST_NOISE = 0.7  # chosen: a fit gets no credit for residuals below this share of the stated ones
MOST_WHEEL_LEVEL = 6.0  # chosen: of the odometry's noise settings; beyond, it is at fault
BLOCKED_SHARE = 0.1  # chosen: of a link's keyframes,
KEYFRAME_STAYS_BLOCKED = 0.85  # chosen: and from one to the next
DETOUR_LASTS = 0.7  # chosen: the probability that a blocked range is like the one before,
DETOUR_CHANGE = 0.15  # chosen: within this share of its excess
FAULT_ODDS = 0.03  # chosen: of each kind of fault, against none
LEAST_GAIN_PER_RANGE = 0.15  # chosen: of the cost, which a fault with free numbers must gain;
LEAST_GAIN_WITHOUT_ODOMETRY = 0.3  # chosen: a path that is free hides less of a fault, and more of the place's errors
RIVAL_COST = 6.0  # derived: 2 ln 20, so a rival is at least a twentieth as likely as the best
COST_TEMPERATURE = 3.0  # chosen: by which the costs are divided for the covariance, as they are only approximate
EXPECTED_BLOCKED = 0.5  # chosen: of the share of keyframes in which a path was blocked: the filter's prior for it
CLEAN_NOISE = 1.15  # chosen: with no more scatter than this,
CLEAN_REJECTED = 0.1  # chosen: and no more of any beacon's ranges rejected, no fault is sought
ANTENNA_DELAY_M = 0.35  # source: uncalibrated UWB radios read up to about half a metre long or short
MOVED_M = 1.0  # chosen: of a beacon that is not where the map has it
MOUNT_M = 0.3  # source: a Pioneer's radius, within which its tags sit
USUAL_HEIGHT_M = 2.0  # derived: a door's lintel over a small robot; only the fit's start
LEAST_FAULT_SIGMAS = 3.0  # derived: a smaller error is lost among those of the place
VOUCHED_BIAS = 0.3  # chosen: what is left of the prior of the ranges' bias once a fit has found the set-up right
ASTRAY_SIGMAS = 3.0  # derived: a filter that is so far from the fit is outside its 99% ellipse
RERUN_SIGMAS = 1.0  # derived: the filter's own offsets take up a smaller change of the ranges
WALL_BLOCKS = 0.8  # chosen: the probability that a wall of the map lengthens a range; it may be gone, or thin
WALL_EDGE_M = 0.15  # derived: three cells of a usual map, within which a wall's end is not known
