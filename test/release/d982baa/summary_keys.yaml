# The keys that RUNS of runs.py gave at commit d982baa, besides the first release's. Some that repeat are left out.
bearings_lab: [min_clearance_m]
cyclic_pursuit: [min_clearance_m]
follow_me: [min_clearance_m]
hunt: [closest_approach_m, hunt_time_s, min_clearance_m]
localization: [min_clearance_m]
pursuit: [min_clearance_m]
many runs: [min_clearance_m, 'per_run[].min_clearance_m']
faults: [hit_obstacle, kept_pushing, min_clearance_m, motors_came_on, 'per_run[].hit_obstacle', 'per_run[].kept_pushing',
  'per_run[].min_clearance_m', 'per_run[].motors_came_on']
replay of bearings: [biases_rad, biases_rad.sensor1, biases_rad.sensor2]
survey: [heights_undetermined]
reproduce capponi: [pcrlb, 'pcrlb[].active', 'pcrlb[].rmse_m']
team_localization: [backend, collision, counts, ended_by, left_arena, min_clearance_m, min_separation_m, min_wall_distance_m,
  raw_fix_rmse_m, rmse_m, scenario, seed, version, warnings]
comparison: [backend, combinations, 'combinations[].differences', 'combinations[].differences.captured', 'combinations[].differences.captured.clear',
  'combinations[].differences.captured.count', 'combinations[].differences.captured.high', 'combinations[].differences.captured.low',
  'combinations[].differences.captured.p_value', 'combinations[].differences.captured.value', 'combinations[].differences.collision',
  'combinations[].differences.distance_m', 'combinations[].differences.left_arena', 'combinations[].differences.mean_gamma',
  'combinations[].differences.min_clearance_m', 'combinations[].differences.min_separation_m', 'combinations[].differences.min_wall_distance_m',
  'combinations[].differences.raw_fix_rmse_m', 'combinations[].differences.rmse_m', 'combinations[].differences.rmse_m.clear',
  'combinations[].differences.rmse_m.count', 'combinations[].differences.rmse_m.high', 'combinations[].differences.rmse_m.low',
  'combinations[].differences.rmse_m.p_value', 'combinations[].differences.rmse_m.value', 'combinations[].figures', 'combinations[].figures.captured',
  'combinations[].figures.captured.count', 'combinations[].figures.captured.high', 'combinations[].figures.captured.low',
  'combinations[].figures.captured.value', 'combinations[].figures.collision', 'combinations[].figures.distance_m', 'combinations[].figures.left_arena',
  'combinations[].figures.mean_gamma', 'combinations[].figures.min_clearance_m', 'combinations[].figures.min_separation_m',
  'combinations[].figures.min_wall_distance_m', 'combinations[].figures.raw_fix_rmse_m', 'combinations[].figures.rmse_m',
  'combinations[].figures.rmse_m.count', 'combinations[].figures.rmse_m.high', 'combinations[].figures.rmse_m.low', 'combinations[].figures.rmse_m.value',
  'combinations[].reference', 'combinations[].reference.law', 'combinations[].settings', 'combinations[].settings.law', runs,
  scenario, seed, seeds, settings, settings.duration, version, warnings]
comparison on a log: [combinations, 'combinations[].differences', 'combinations[].differences.estimates', 'combinations[].differences.first_fix_s',
  'combinations[].differences.inside_95_ellipse', 'combinations[].differences.max_error_m', 'combinations[].differences.mean_error_m',
  'combinations[].differences.mean_nees', 'combinations[].differences.mean_nis', 'combinations[].differences.median_error_m',
  'combinations[].differences.p90_error_m', 'combinations[].differences.rejected_share', 'combinations[].differences.rmse_m',
  'combinations[].differences.rmse_m.clear', 'combinations[].differences.rmse_m.count', 'combinations[].differences.rmse_m.high',
  'combinations[].differences.rmse_m.low', 'combinations[].differences.rmse_m.p_value', 'combinations[].differences.rmse_m.value',
  'combinations[].differences.yaw_rmse_rad', 'combinations[].figures', 'combinations[].figures.estimates', 'combinations[].figures.first_fix_s',
  'combinations[].figures.inside_95_ellipse', 'combinations[].figures.max_error_m', 'combinations[].figures.mean_error_m',
  'combinations[].figures.mean_nees', 'combinations[].figures.mean_nis', 'combinations[].figures.median_error_m', 'combinations[].figures.p90_error_m',
  'combinations[].figures.rejected_share', 'combinations[].figures.rmse_m', 'combinations[].figures.rmse_m.count', 'combinations[].figures.rmse_m.high',
  'combinations[].figures.rmse_m.low', 'combinations[].figures.rmse_m.value', 'combinations[].figures.yaw_rmse_rad', 'combinations[].reference',
  'combinations[].reference.mode', 'combinations[].settings', 'combinations[].settings.mode', log, runs, settings, settings.robot,
  smoothed, version, warnings]
replay of a team: [alone_rmse_m, counts, inside_95_ellipse, log, online_rmse_m, rmse_m, robots, robots.first, robots.first.alone_inside_95_ellipse,
  robots.first.alone_rmse_m, robots.first.calibration, robots.first.calibration.distance_scale, robots.first.calibration.drift_rad_per_m,
  robots.first.calibration.drift_rad_per_s, robots.first.calibration.odometry_lag_s, robots.first.calibration.range_bias_m,
  robots.first.calibration.range_scale, robots.first.calibration.turn_scale, robots.first.first_fix_s, robots.first.inside_95_ellipse,
  robots.first.max_error_m, robots.first.mean_error_m, robots.first.mean_nees, robots.first.median_error_m, robots.first.observations,
  robots.first.online_rmse_m, robots.first.p90_error_m, robots.first.rmse_m, robots.first.yaw_rmse_rad, robots.second, robots.second.alone_inside_95_ellipse,
  robots.second.alone_rmse_m, robots.second.calibration, robots.second.first_fix_s, robots.second.inside_95_ellipse, robots.second.max_error_m,
  robots.second.mean_error_m, robots.second.mean_nees, robots.second.median_error_m, robots.second.observations, robots.second.online_rmse_m,
  robots.second.p90_error_m, robots.second.rmse_m, robots.second.yaw_rmse_rad, settings, settings.bearing_mount_sigma, settings.initial_pose,
  settings.initial_pose_sigma, settings.range_sigma, settings.robot, settings.teammates, smoothed, team_size, version, warnings]
replay of sightings: [calibration, calibration.bearing_bend, calibration.bearing_mount_rad, calibration.bearing_stretch, calibration.distance_scale,
  calibration.drift_rad_per_m, calibration.drift_rad_per_s, calibration.gyro_bias_rad_per_s, calibration.gyro_scale, calibration.listener_height_m,
  calibration.odometry_lag_s, calibration.sighting_depth, calibration.sighting_range_bias_m, calibration.sighting_range_scale,
  calibration.sighting_skew, calibration.turn_scale, counts, estimates, first_fix_s, inside_95_ellipse, log, max_error_m,
  mean_error_m, mean_nees, median_error_m, mode, online_rmse_m, p90_error_m, rmse_m, settings, settings.bearing_sigma, smoothed,
  topics, version, warnings, yaw_rmse_rad]
