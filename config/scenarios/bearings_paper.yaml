version: 1
description: Hernandez's scenario, in which one to three aircraft track a target by bearings for 30 steps of 5 s.
builder: bearings_points
settings:
  sensors: 2
  duration: 150
  time_scale: 10
  # The target and the sensors, as in section 5.1 of the paper. The paper has the first three starts.
  target_prior: [1000, 1000, -40, -40]
  target_prior_variances: [10, 10, 1, 1]
  target_prior_time: 0
  target_noise: 1.0e-8
  forecast_noise: 1.0e-8
  sensor_starts:
    - [1800, 2000, -40, -40]
    - [2000, 2000, -40, -40]
    - [1600, 2000, -40, -40]
    - [2000, 1800, -40, -40]
    - [2000, 1600, -40, -40]
    - [1400, 2000, -40, -40]
    - [2000, 1400, -40, -40]
    - [2200, 2000, -40, -40]
    - [2000, 2200, -40, -40]
    - [2200, 2200, -40, -40]
  bearing_period: 5
  bearing_sigma: 0.01
  blind_range: 1000
  bearing_detection: 1
  false_bearings: 0
  bearing_bias_ratio: 0
  leg_time: 5
  sensor_min_speed: 50
  sensor_max_speed: 200
  leg_speed_change: 10
  leg_turn: 0.3141592653589793
  # The paper has no constraints.
  arena: [-40000, -40000, 40000, 40000]
  sensor_separation: 0
  standoff: 0
  horizon: 30
  evaluations: 600
  plan_input_age: 6
  track_period: 0.5
