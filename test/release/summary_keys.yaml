# The keys that RUNS of runs.py gave at commit e168169.
bearings_lab: [backend, bound_rmse_m, collision, counts, ended_by, estimates, inside_95_ellipse, left_arena, max_error_m,
  mean_bound_m, mean_error_m, mean_nees, median_error_m, min_separation_m, min_wall_distance_m, p90_error_m, planner,
  plans, rmse_m, scenario, seed, version, warnings]
bearings_paper: [bound_rmse_m, counts, ended_by, estimates, inside_95_ellipse, max_error_m, mean_bound_m, mean_error_m,
  mean_nees, median_error_m, p90_error_m, planner, plans, rmse_m, scenario, seed, version, warnings]
cyclic_pursuit: [backend, capture_time_s, captured, collision, counts, distance_m, ended_by, ideal_classical_distance_m,
  law, left_arena, mean_gamma, min_separation_m, min_wall_distance_m, raw_fix_rmse_m, rmse_m, scenario, seed, version,
  warnings]
follow_me: [backend, collision, counts, distance_m, ended_by, left_arena, max_gap_m, mean_gap_m, min_gap_m, min_wall_distance_m,
  rmse_m, scenario, seed, version, warnings]
hunt: [backend, capture_time_s, captured, collision, counts, ended_by, final_rmse_m, found_time_s, left_arena, mean_active,
  mean_gamma, min_separation_m, min_wall_distance_m, rmse_m, scenario, seed, sharp_time_s, version, warnings]
localization: [backend, counts, ended_by, left_arena, min_wall_distance_m, raw_fix_rmse_m, rmse_m, scenario, seed, version,
  warnings]
phone: [counts, ended_by, fixes, inside_95_ellipse, max_error_m, mean_error_m, mean_nees, median_error_m, p90_error_m,
  rmse_m, scenario, seed, steps, version, warnings, wifi_rmse_m]
pioneer: [backend, connected, counts, distance_m, ended_by, min_battery_v, scenario, seed, version, warnings]
pursuit: [backend, capture_time_s, captured, collision, counts, distance_m, ended_by, law, left_arena, mean_gamma, min_separation_m,
  min_wall_distance_m, raw_fix_rmse_m, rmse_m, scenario, seed, version, warnings]
replay: [counts, ended_by, estimates, raw_fix_rmse_m, rmse_m, robot, scenario, seed, version, warnings]
sensor_network: [busiest_sensor_wakes, counts, ended_by, energy_j, found_after_s, found_share, handovers, lost, mean_active,
  rmse_m, scenario, seed, selector, snapshots, tracker, version, warnings]
many runs: [backend, counts, left_arena, min_wall_distance_m, per_run, 'per_run[].left_arena', 'per_run[].min_wall_distance_m',
  'per_run[].raw_fix_rmse_m', 'per_run[].rmse_m', 'per_run[].seed', raw_fix_rmse_m, rmse_m, runs, scenario, seed, version,
  warnings]
plan: [bounds_m, evaluations, mean_bound_m, mean_bound_x_m, mean_bound_y_m, planner, planning_time_s, scenario, sensor_names,
  sensors, steps, version, warnings]
replay of ranges: [beacons, beacons.A4, beacons.A4.median_m, beacons.A4.ranges, beacons.A4.rejected, beacons.A4.scatter_m,
  beacons.B3, beacons.B3.median_m, beacons.B3.ranges, beacons.B3.rejected, beacons.B3.scatter_m, beacons.B4, beacons.B4.median_m,
  beacons.B4.ranges, beacons.B4.rejected, beacons.B4.scatter_m, beacons.B5, beacons.B5.median_m, beacons.B5.ranges, beacons.B5.rejected,
  beacons.B5.scatter_m, beacons.C4, beacons.C4.median_m, beacons.C4.ranges, beacons.C4.rejected, beacons.C4.scatter_m,
  beacons.C5, beacons.C5.median_m, beacons.C5.ranges, beacons.C5.rejected, beacons.C5.scatter_m, calibration, calibration.distance_scale,
  calibration.drift_rad_per_m, calibration.drift_rad_per_s, calibration.odometry_lag_s, calibration.range_bias_m, calibration.range_scale,
  calibration.turn_scale, counts, estimates, first_fix_s, inside_95_ellipse, log, max_error_m, mean_error_m, mean_nees,
  mean_nis, median_error_m, mode, p90_error_m, rejected_share, rmse_m, settings, settings.range_sigma, settings.robot,
  smoothed, topics, topics.odometry, topics.ranges, topics.truth, version, warnings, yaw_rmse_rad]
replay of bearings: [bearings, bound_rmse_m, counts, estimates, filter, inside_95_ellipse, log, max_error_m, mean_bound_m,
  mean_error_m, mean_nees, median_error_m, p90_error_m, rmse_m, sensors, settings, settings.bearing_detection, settings.bearing_particles,
  settings.bearing_sigma, settings.blind_range, settings.false_bearings, settings.target_noise, settings.target_prior,
  settings.target_prior_time, settings.target_prior_variances, settings.track_period, smoothed, version, warnings]
replay of network: [busiest_sensor_wakes, counts, energy_j, found_after_s, found_share, handovers, lost, mean_active,
  rmse_m, smoothed, snapshots, tracker, version, warnings]
survey: [beacons_found, beacons_known, calibration, calibration.distance_scale, calibration.drift_rad_per_m, calibration.drift_rad_per_s,
  calibration.range_bias_m, calibration.range_scale, calibration.turn_scale, counts, determined, heights, log, range_scatter_m,
  rmse_m, undetermined, version, warnings]
tune: [counts, improved, nll, nll_before, objective, params, params.beacon_bias_ratio, params.distance_noise, params.heading_noise,
  params.odometry_drift_sigma, params.odometry_scale_sigma, params.outlier_rate, params.range_bias_ratio, params.range_scale_sigma,
  params.range_sigma, params.turn_noise, rmse_before_m, rmse_m, trials, version, warnings]
phone map: [access_points, area, counts, fingerprints, floor_plans, floors, heading_offset_deg, step_constant, surveys,
  surveys_added, version, warnings]
phone replay: [counts, inside_95_ellipse, max_error_m, mean_error_m, mean_nees, median_error_m, p90_error_m, per_trace,
  per_trace.walk, per_trace.walk.max_error_m, per_trace.walk.mean_error_m, per_trace.walk.median_error_m, per_trace.walk.p90_error_m,
  per_trace.walk.rmse_m, rmse_m, smoothed, times_real_time, traces, version, warnings, waypoints_before_first_fix, waypoints_scored]
phone locate: [counts, floor_right, max_error_m, mean_error_m, median_error_m, p90_error_m, rmse_m, rows, rows_guessed,
  version, warnings]
phone steps: [cadence_hz, counts, distance_m, duration_s, steps, version, warnings]
reproduce capponi: [clairvoyant, 'clairvoyant[].active', 'clairvoyant[].closest_increase_percent', 'clairvoyant[].closest_optimal_percent',
  'clairvoyant[].detection_probability', 'clairvoyant[].gns_increase_percent', 'clairvoyant[].gns_optimal_percent', findings,
  'findings[].agrees', 'findings[].here', 'findings[].paper', layouts, mean_active, rmse_m, runs, tracking, 'tracking.Frisbee,
    5 m', 'tracking.Frisbee, 5 m.energy_j', 'tracking.Frisbee, 5 m.lost', 'tracking.Frisbee, 5 m.mean_active', 'tracking.Frisbee,
    5 m.rmse_m', 'tracking.Frisbee, 6 m', 'tracking.Frisbee, 6 m.energy_j', 'tracking.Frisbee, 6 m.lost', 'tracking.Frisbee,
    6 m.mean_active', 'tracking.Frisbee, 6 m.rmse_m', 'tracking.Frisbee, 7 m', 'tracking.Frisbee, 7 m.energy_j', 'tracking.Frisbee,
    7 m.lost', 'tracking.Frisbee, 7 m.mean_active', 'tracking.Frisbee, 7 m.rmse_m', 'tracking.GNS, 16', 'tracking.GNS,
    16.energy_j', 'tracking.GNS, 16.lost', 'tracking.GNS, 16.mean_active', 'tracking.GNS, 16.rmse_m', 'tracking.GNS, 24',
  'tracking.GNS, 24.energy_j', 'tracking.GNS, 24.lost', 'tracking.GNS, 24.mean_active', 'tracking.GNS, 24.rmse_m', 'tracking.GNS,
    32', 'tracking.GNS, 32.energy_j', 'tracking.GNS, 32.lost', 'tracking.GNS, 32.mean_active', 'tracking.GNS, 32.rmse_m',
  tracking.default, tracking.default.energy_j, tracking.default.lost, tracking.default.mean_active, tracking.default.rmse_m,
  version, warnings]
reproduce couceiro: [counts, data, mean_error_m, mean_error_m.dead_reckoning, mean_error_m.default, mean_error_m.default_smoothed,
  mean_error_m.default_wifi, mean_error_m.fusion_dense, mean_error_m.fusion_k2, mean_error_m.fusion_k3, mean_error_m.fusion_plain,
  mean_error_m.fusion_sparse, mean_error_m.knn, mean_error_m.orientation, mean_error_m.orientation_k3, mean_error_m.wknn,
  published_m, published_m.dead_reckoning, published_m.default, published_m.default_smoothed, published_m.default_wifi,
  published_m.fusion_dense, published_m.fusion_k2, published_m.fusion_k3, published_m.fusion_plain, published_m.fusion_sparse,
  published_m.knn, published_m.orientation, published_m.orientation_k3, published_m.wknn, version, walks, warnings]
reproduce gehrels: [capture_time_s, captured, direct_range_start, 'direct_range_start.from (0, 0)', 'direct_range_start.from
    (0, 0).first_error_m', 'direct_range_start.from (0, 0).last_error_m', 'direct_range_start.from (0, 0).settled_s',
  direct_range_start.from a Bancroft fix, direct_range_start.from a Bancroft fix.first_error_m, direct_range_start.from
    a Bancroft fix.last_error_m, direct_range_start.from a Bancroft fix.settled_s, mean_gamma, n_bugs, 'n_bugs[].error_percent',
  'n_bugs[].n', 'n_bugs[].ours', 'n_bugs[].paper', still_robot, still_robot.default, still_robot.fix_ekf, still_robot.raw,
  still_robot.units, version, warnings]
faults: [collision, distance_m, left_arena, min_separation_m, min_wall_distance_m, per_run, 'per_run[].collision', 'per_run[].distance_m',
  'per_run[].faults', 'per_run[].left_arena', 'per_run[].min_separation_m', 'per_run[].min_wall_distance_m', 'per_run[].seed',
  runs, version, warnings]
