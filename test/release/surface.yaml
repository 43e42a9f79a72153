# SECTIONS of surface.py at commit e168169. Entries may be added, but never changed or removed.
commands:
  tracking:
    --version: {type: flag}
    -h: {type: flag}
    --help: {type: flag}
    parameters: []
    required: ''
  tracking doctor:
    --listen: {type: float range, bounds: [0.5, 600]}
    --out: {type: path}
    -h: {type: flag}
    --help: {type: flag}
    parameters: ['many?']
    required: ''
  tracking faults:
    --runs: {type: integer range, bounds: [1, 100000]}
    --seed: {type: integer range, bounds: [0, .inf]}
    --scheduler: {type: text}
    --out: {type: path}
    -h: {type: flag}
    --help: {type: flag}
    parameters: [one, 'many?']
    required: ''
  tracking launch:
    --out: {type: path}
    -h: {type: flag}
    --help: {type: flag}
    parameters: [one, 'many?']
    required: ''
  tracking phone:
    -h: {type: flag}
    --help: {type: flag}
    parameters: []
    required: ''
  tracking phone locate:
    --map: {type: path}
    --out: {type: path}
    -h: {type: flag}
    --help: {type: flag}
    parameters: [one, 'many?']
    required: --map
  tracking phone map:
    --map: {type: path}
    --out: {type: path}
    -h: {type: flag}
    --help: {type: flag}
    parameters: ['many?']
    required: --map
  tracking phone replay:
    --map: {type: path}
    --smooth: {type: flag}
    --out: {type: path}
    -h: {type: flag}
    --help: {type: flag}
    parameters: [many]
    required: --map
  tracking phone serve:
    --map: {type: path}
    --host: {type: text}
    --port: {type: text}
    -h: {type: flag}
    --help: {type: flag}
    parameters: ['many?']
    required: --map
  tracking phone steps:
    --out: {type: path}
    -h: {type: flag}
    --help: {type: flag}
    parameters: [one, 'many?']
    required: ''
  tracking plan:
    --out: {type: path}
    -h: {type: flag}
    --help: {type: flag}
    parameters: [one, 'many?']
    required: ''
  tracking replay:
    --params: {type: path}
    --smooth: {type: flag}
    --out: {type: path}
    -h: {type: flag}
    --help: {type: flag}
    parameters: [one, 'many?']
    required: ''
  tracking reproduce:
    --scheduler: {type: text}
    --out: {type: path}
    -h: {type: flag}
    --help: {type: flag}
    parameters: [one, 'many?']
    required: ''
  tracking simulate:
    --runs: {type: integer range, bounds: [1, 100000]}
    --seed: {type: integer range, bounds: [0, .inf]}
    --scheduler: {type: text}
    --out: {type: path}
    -h: {type: flag}
    --help: {type: flag}
    parameters: [one, 'many?']
    required: ''
  tracking survey:
    --params: {type: path}
    --out: {type: path}
    -h: {type: flag}
    --help: {type: flag}
    parameters: [one, 'many?']
    required: ''
  tracking tune:
    --params: {type: path}
    --trials: {type: integer range, bounds: [16, 5000]}
    --by: {type: choice, choices: [auto, error, likelihood]}
    --seed: {type: integer range, bounds: [0, 2147483648]}
    --scheduler: {type: text}
    --out: {type: path}
    -h: {type: flag}
    --help: {type: flag}
    parameters: [many]
    required: ''
command settings:
  replay kind:=ranges:
    beacons: {type: str, is: [path]}
    tags: {type: str, is: [path]}
    range_sigma: {type: float, bounds: [0.001, 100]}
    mode: {type: str, choices: [calibrating, fix, range]}
    initial_pose: {type: 'float[]', bounds: [-10000000.0, 10000000.0]}
    distance_noise: {type: float, bounds: [1.0e-05, 10]}
    turn_noise: {type: float, bounds: [1.0e-05, 10]}
    heading_noise: {type: float, bounds: [1.0e-05, 10]}
    acceleration_noise: {type: float, bounds: [0.0001, 100]}
    odometry_scale_sigma: {type: float, bounds: [0, 1]}
    odometry_drift_sigma: {type: float, bounds: [0, 1]}
    odometry_lag_sigma: {type: float, bounds: [0, 2]}
    range_scale_sigma: {type: float, bounds: [0, 0.5]}
    range_bias_ratio: {type: float, bounds: [0, 100]}
    beacon_bias_ratio: {type: float, bounds: [0, 100]}
    listener_sigma: {type: float, bounds: [0, 5]}
    outlier_rate: {type: float, bounds: [0.0001, 0.45]}
    rewind_window: {type: float, bounds: [0, 10]}
    odometry_timeout: {type: float, bounds: [0.05, 3600]}
    robot: {type: str}
    odometry_topic: {type: str}
    ranges_topic: {type: str}
    truth_topic: {type: str}
  replay kind:=bearings:
    seed: {type: int, bounds: [0, 2147483647]}
    target_prior: {type: 'float[]', bounds: [-.inf, .inf]}
    target_prior_variances: {type: 'float[]', bounds: [-.inf, .inf]}
    bearing_filter: {type: str, choices: [kernel, sir, regularized_sir]}
    bearing_particles: {type: int, bounds: [0, 200000]}
    bearing_sigma: {type: float, bounds: [1.0e-06, 0.5]}
    target_noise: {type: float, bounds: [0, 1000000.0]}
    typical_range: {type: float, bounds: [0, .inf]}
    blind_range: {type: float, bounds: [0, .inf]}
    bearing_reach: {type: float, bounds: [0, .inf]}
    bearing_detection: {type: float, bounds: [0.01, 1]}
    false_bearings: {type: float, bounds: [0, 0.9]}
    target_prior_time: {type: float, bounds: [-.inf, .inf]}
    bearing_window: {type: float, bounds: [0, .inf]}
    track_period: {type: float, bounds: [0.01, .inf]}
    truth_topic: {type: str}
  replay kind:=network:
    awake_power: {type: float, bounds: [0, .inf]}
    asleep_power: {type: float, bounds: [0, .inf]}
    lost_error: {type: float, bounds: [0, .inf]}
    sensors: {type: str, is: [path]}
    snapshot_period: {type: float, bounds: [0.01, 3600]}
    detection_range: {type: float, bounds: [0.01, 1000000.0]}
    detection_probability: {type: float, bounds: [0.001, 0.999]}
    false_alarm: {type: float, bounds: [1.0e-09, 0.9]}
    tracker: {type: str, choices: [particle, kalman]}
    typical_speed: {type: float, bounds: [0.0001, 1000]}
    network_particles: {type: int, bounds: [200, 1000000]}
    manoeuvre_interval: {type: float, bounds: [0.1, .inf]}
    acceleration_noise: {type: float, bounds: [0, 1000000.0]}
    snapshot_fix: {type: str, choices: [ml, centroid]}
    fix_information: {type: str, choices: [plain, conditioned]}
    missing_is_silent: {type: bool}
    late_snapshots: {type: float, bounds: [0, .inf]}
    detections_topic: {type: str}
    truth_topic: {type: str}
  reproduce capponi:
    layouts: {type: int, bounds: [1, 100000]}
    runs: {type: int, bounds: [2, 100000]}
    seed: {type: int, bounds: [0, 1073741824]}
  reproduce couceiro:
    seed: {type: int, bounds: [0, 2147483647]}
    runs: {type: int, bounds: [1, 10000]}
  reproduce gehrels:
    seed: {type: int, bounds: [0, 2147483647]}
    still_duration: {type: float, bounds: [120.0, 20000]}
  reproduce hernandez:
    seed: {type: int, bounds: [0, 2147483647]}
    runs: {type: int, bounds: [2, 100000]}
    default_runs: {type: int, bounds: [2, 100000]}
    search_trials: {type: int, bounds: [1, 1000]}
    prior_evaluations: {type: int, bounds: [1, .inf]}
  survey:
    beacons: {type: str, is: [path]}
    tags: {type: str, is: [path]}
    range_sigma: {type: float, bounds: [0.001, 100]}
    mode: {type: str, choices: [calibrating, fix, range]}
    initial_pose: {type: 'float[]', bounds: [-10000000.0, 10000000.0]}
    distance_noise: {type: float, bounds: [1.0e-05, 10]}
    turn_noise: {type: float, bounds: [1.0e-05, 10]}
    heading_noise: {type: float, bounds: [1.0e-05, 10]}
    acceleration_noise: {type: float, bounds: [0.0001, 100]}
    odometry_scale_sigma: {type: float, bounds: [0, 1]}
    odometry_drift_sigma: {type: float, bounds: [0, 1]}
    odometry_lag_sigma: {type: float, bounds: [0, 2]}
    range_scale_sigma: {type: float, bounds: [0, 0.5]}
    range_bias_ratio: {type: float, bounds: [0, 100]}
    beacon_bias_ratio: {type: float, bounds: [0, 100]}
    listener_sigma: {type: float, bounds: [0, 5]}
    outlier_rate: {type: float, bounds: [0.0001, 0.45]}
    rewind_window: {type: float, bounds: [0, 10]}
    odometry_timeout: {type: float, bounds: [0.05, 3600]}
    robot: {type: str}
    odometry_topic: {type: str}
    ranges_topic: {type: str}
    truth_topic: {type: str}
    known: {type: 'str[]'}
    heights: {type: str, choices: [auto, free, level]}
    scale_from: {type: str, choices: [auto, odometry, ranges]}
  tune:
    beacons: {type: str, is: [path]}
    tags: {type: str, is: [path]}
    range_sigma: {type: float, bounds: [0.001, 100]}
    mode: {type: str, choices: [calibrating, fix, range]}
    initial_pose: {type: 'float[]', bounds: [-10000000.0, 10000000.0]}
    distance_noise: {type: float, bounds: [1.0e-05, 10]}
    turn_noise: {type: float, bounds: [1.0e-05, 10]}
    heading_noise: {type: float, bounds: [1.0e-05, 10]}
    acceleration_noise: {type: float, bounds: [0.0001, 100]}
    odometry_scale_sigma: {type: float, bounds: [0, 1]}
    odometry_drift_sigma: {type: float, bounds: [0, 1]}
    odometry_lag_sigma: {type: float, bounds: [0, 2]}
    range_scale_sigma: {type: float, bounds: [0, 0.5]}
    range_bias_ratio: {type: float, bounds: [0, 100]}
    beacon_bias_ratio: {type: float, bounds: [0, 100]}
    listener_sigma: {type: float, bounds: [0, 5]}
    outlier_rate: {type: float, bounds: [0.0001, 0.45]}
    rewind_window: {type: float, bounds: [0, 10]}
    odometry_timeout: {type: float, bounds: [0.05, 3600]}
    robot: {type: str}
    odometry_topic: {type: str}
    ranges_topic: {type: str}
    truth_topic: {type: str}
  phone map:
    area: {type: str}
    plan: {type: str, is: [path]}
    plan_bounds: {type: 'float[]', bounds: [-100000000.0, 100000000.0]}
    plan_floor: {type: 'int[]', bounds: [-999, 999]}
    find_plan: {type: bool}
  phone replay:
    step_detector: {type: str, choices: [cadence, peak_pairs]}
    step_threshold: {type: float, bounds: [0.1, 20]}
    step_window: {type: float, bounds: [0.1, 3]}
    step_constant: {type: float, bounds: [0, 2]}
    heading_offset: {type: float, bounds: [-6.3, 6.3]}
    compass_time: {type: float, bounds: [0.05, 600]}
    matching: {type: str, choices: [blend, knn, wknn]}
    neighbours: {type: int, bounds: [0, 500]}
    match_orientation: {type: bool}
    scans_averaged: {type: int, bounds: [1, 20]}
    radio_field: {type: bool}
    seed: {type: int, bounds: [0, 2147483647]}
    fusion: {type: str, choices: [particles, state_machine]}
    walker_particles: {type: int, bounds: [100, 50000]}
    use_plan: {type: bool}
    d_max: {type: float, bounds: [0, 1000]}
    max_confidence: {type: int, bounds: [1, 1000]}
    area: {type: str}
  phone locate:
    matching: {type: str, choices: [blend, knn, wknn]}
    neighbours: {type: int, bounds: [0, 500]}
    match_orientation: {type: bool}
    area: {type: str}
  phone steps:
    step_detector: {type: str, choices: [cadence, peak_pairs]}
    step_threshold: {type: float, bounds: [0.1, 20]}
    step_window: {type: float, bounds: [0.1, 3]}
    step_constant: {type: float, bounds: [0, 2]}
    heading_offset: {type: float, bounds: [-6.3, 6.3]}
    compass_time: {type: float, bounds: [0.05, 600]}
  phone serve:
    step_detector: {type: str, choices: [cadence, peak_pairs]}
    step_threshold: {type: float, bounds: [0.1, 20]}
    step_window: {type: float, bounds: [0.1, 3]}
    step_constant: {type: float, bounds: [0, 2]}
    heading_offset: {type: float, bounds: [-6.3, 6.3]}
    compass_time: {type: float, bounds: [0.05, 600]}
    matching: {type: str, choices: [blend, knn, wknn]}
    neighbours: {type: int, bounds: [0, 500]}
    match_orientation: {type: bool}
    scans_averaged: {type: int, bounds: [1, 20]}
    radio_field: {type: bool}
    seed: {type: int, bounds: [0, 2147483647]}
    fusion: {type: str, choices: [particles, state_machine]}
    walker_particles: {type: int, bounds: [100, 50000]}
    use_plan: {type: bool}
    d_max: {type: float, bounds: [0, 1000]}
    max_confidence: {type: int, bounds: [1, 1000]}
    http_host: {type: str}
    http_port: {type: int, bounds: [0, 65535]}
launch files:
  bearings_lab.launch.py: [bearings_lab]
  bearings_paper.launch.py: [bearings_paper]
  cyclic_pursuit.launch.py: [cyclic_pursuit]
  follow_me.launch.py: [follow_me]
  hunt.launch.py: [hunt]
  localization.launch.py: [localization]
  phone.launch.py: [phone]
  pioneer.launch.py: [pioneer]
  pursuit.launch.py: [pursuit]
  replay.launch.py: [replay]
  sensor_network.launch.py: [sensor_network]
executables:
  bag_player:
    reads: {}
    writes:
      /diagnostics: diagnostic_msgs/DiagnosticArray
      odom: nav_msgs/Odometry
      ranges: tracking_nodes/Ranges
      initialpose: geometry_msgs/PoseWithCovarianceStamped
      truth: nav_msgs/Odometry
      /finished: std_msgs/String latched
    services: []
    settings:
      seed: {type: int, bounds: [0, 2147483647]}
      publish_clock: {type: bool}
      time_scale: {type: float, bounds: [0.01, 1000]}
      wait_for: {type: 'str[]'}
      beacons: {type: str, is: [path]}
      tags: {type: str, is: [path]}
      robot: {type: str}
      odometry_topic: {type: str}
      ranges_topic: {type: str}
      truth_topic: {type: str}
      bag: {type: str, is: [path]}
  bearing_sensor:
    reads:
      pose: geometry_msgs/PoseWithCovarianceStamped
      truth: nav_msgs/Odometry
      target_truth: nav_msgs/Odometry
    writes:
      /diagnostics: diagnostic_msgs/DiagnosticArray
      /bearings: tracking_nodes/Bearing
    services: []
    settings:
      seed: {type: int, bounds: [0, 2147483647]}
      publish_clock: {type: bool}
      time_scale: {type: float, bounds: [0.01, 1000]}
      wait_for: {type: 'str[]'}
      bearing_sigma: {type: float, bounds: [1.0e-06, 0.5]}
      blind_range: {type: float, bounds: [0, .inf]}
      bearing_reach: {type: float, bounds: [0, .inf]}
      bearing_detection: {type: float, bounds: [0.01, 1]}
      false_bearings: {type: float, bounds: [0, 0.9]}
      bearing_period: {type: float, bounds: [0.01, 3600]}
      bearing_delay: {type: float, bounds: [0, 60]}
  bearing_tracker:
    reads:
      bearings: tracking_nodes/Bearing
    writes:
      /diagnostics: diagnostic_msgs/DiagnosticArray
      bearings_track: tracking_nodes/TargetTrack
      bearing_tracker_setup: std_msgs/String latched
    services: []
    settings:
      seed: {type: int, bounds: [0, 2147483647]}
      target_prior: {type: 'float[]', bounds: [-.inf, .inf]}
      target_prior_variances: {type: 'float[]', bounds: [-.inf, .inf]}
      bearing_filter: {type: str, choices: [kernel, sir, regularized_sir]}
      bearing_particles: {type: int, bounds: [0, 200000]}
      bearing_sigma: {type: float, bounds: [1.0e-06, 0.5]}
      target_noise: {type: float, bounds: [0, 1000000.0]}
      typical_range: {type: float, bounds: [0, .inf]}
      blind_range: {type: float, bounds: [0, .inf]}
      bearing_reach: {type: float, bounds: [0, .inf]}
      bearing_detection: {type: float, bounds: [0.01, 1]}
      false_bearings: {type: float, bounds: [0, 0.9]}
      target_prior_time: {type: float, bounds: [-.inf, .inf]}
      bearing_window: {type: float, bounds: [0, .inf]}
      track_period: {type: float, bounds: [0.01, .inf]}
  cricket_driver:
    reads: {}
    writes:
      /diagnostics: diagnostic_msgs/DiagnosticArray
      ranges: tracking_nodes/Ranges
    services: []
    settings:
      temperature: {type: float, bounds: [-40, 60], is: [live]}
      temperature_unit: {type: float, bounds: [0, 10]}
      distance_unit: {type: str, choices: [cm, inch]}
      distance_compensated: {type: bool}
      timing_offset: {type: int, bounds: [0, 10000]}
      clock_rate: {type: float, bounds: [1, .inf]}
      listener_ports: {type: 'str[]'}
      listener_baud: {type: int, bounds: [300, 4000000]}
      beacons: {type: str, is: [path]}
      tags: {type: str, is: [path]}
      xonxoff: {type: bool}
      greeting: {type: str}
  cricket_emulator:
    reads:
      truth: nav_msgs/Odometry
    writes:
      /diagnostics: diagnostic_msgs/DiagnosticArray
    services: [unplug_cricket, replug_cricket]
    settings:
      seed: {type: int, bounds: [0, 2147483647]}
      chirps: {type: str, choices: [together, in_turn]}
      chirp_period: {type: float, bounds: [0.05, 600]}
      range_noise: {type: float, bounds: [0, 10]}
      range_scale_error: {type: float, bounds: [-0.5, 0.5]}
      cone: {type: float, bounds: [0.01, 3.141592653589793]}
      miss_rate: {type: float, bounds: [0, 1]}
      echo_rate: {type: float, bounds: [0, 1]}
      gap_rate: {type: float, bounds: [0, 10]}
      beacons: {type: str, is: [path]}
      tags: {type: str, is: [path]}
      links: {type: 'str[]', is: [path]}
      emulated_temperature: {type: float, bounds: [-40, 60]}
      garble_rate: {type: float, bounds: [0, 1]}
  cricket_fix:
    reads:
      ranges: tracking_nodes/Ranges
      odom: nav_msgs/Odometry
    writes:
      /diagnostics: diagnostic_msgs/DiagnosticArray
      fix: geometry_msgs/PoseWithCovarianceStamped
    services: []
    settings:
      beacons: {type: str, is: [path]}
      tags: {type: str, is: [path]}
      range_sigma: {type: float, bounds: [0.001, 100]}
      fix_window: {type: float, bounds: [0, 60]}
  cricket_simulator:
    reads:
      truth: nav_msgs/Odometry
    writes:
      /diagnostics: diagnostic_msgs/DiagnosticArray
      ranges: tracking_nodes/Ranges
    services: []
    settings:
      seed: {type: int, bounds: [0, 2147483647]}
      chirps: {type: str, choices: [together, in_turn]}
      chirp_period: {type: float, bounds: [0.05, 600]}
      range_noise: {type: float, bounds: [0, 10]}
      range_scale_error: {type: float, bounds: [-0.5, 0.5]}
      cone: {type: float, bounds: [0.01, 3.141592653589793]}
      miss_rate: {type: float, bounds: [0, 1]}
      echo_rate: {type: float, bounds: [0, 1]}
      gap_rate: {type: float, bounds: [0, 10]}
      beacons: {type: str, is: [path]}
      tags: {type: str, is: [path]}
  dead_reckoning:
    reads:
      imu: sensor_msgs/Imu
      mag: sensor_msgs/MagneticField
    writes:
      /diagnostics: diagnostic_msgs/DiagnosticArray
      steps: tracking_nodes/Step
    services: []
    settings:
      step_detector: {type: str, choices: [cadence, peak_pairs]}
      step_threshold: {type: float, bounds: [0.1, 20]}
      step_window: {type: float, bounds: [0.1, 3]}
      step_constant: {type: float, bounds: [0, 2]}
      heading_offset: {type: float, bounds: [-6.3, 6.3]}
      compass_time: {type: float, bounds: [0.05, 600]}
      seed: {type: int, bounds: [0, 2147483647]}
      arena: {type: 'float[]', bounds: [-.inf, .inf]}
      area: {type: str}
      radio_map: {type: str, is: [path]}
      simulated_room: {type: bool}
  dwm1001_driver:
    reads: {}
    writes:
      /diagnostics: diagnostic_msgs/DiagnosticArray
      ranges: tracking_nodes/Ranges
    services: []
    settings:
      listener_ports: {type: 'str[]'}
      listener_baud: {type: int, bounds: [300, 4000000]}
      beacons: {type: str, is: [path]}
      tags: {type: str, is: [path]}
  evader:
    reads:
      pose: geometry_msgs/PoseWithCovarianceStamped
      target: tracking_nodes/TargetTrack
      teleop: geometry_msgs/Twist
    writes:
      /diagnostics: diagnostic_msgs/DiagnosticArray
      command: geometry_msgs/TwistStamped
    services: []
    settings:
      seed: {type: int, bounds: [0, 2147483647]}
      arena: {type: 'float[]', bounds: [-.inf, .inf]}
      evasion: {type: str, choices: [line, circle, waypoints, random, flee, teleop], is: [live]}
      speed: {type: float, bounds: [0, 2], is: [live]}
      circle_radius: {type: float, bounds: [0.05, .inf], is: [live]}
      waypoints: {type: 'float[]', bounds: [-.inf, .inf]}
      turn_interval: {type: float, bounds: [0.1, .inf], is: [live]}
  fingerprinting:
    reads:
      wifi_scan: tracking_nodes/WifiScan
      steps: tracking_nodes/Step
    writes:
      /diagnostics: diagnostic_msgs/DiagnosticArray
      wifi_fix: tracking_nodes/WifiFix
    services: []
    settings:
      matching: {type: str, choices: [blend, knn, wknn]}
      neighbours: {type: int, bounds: [0, 500]}
      match_orientation: {type: bool}
      scans_averaged: {type: int, bounds: [1, 20]}
      radio_field: {type: bool}
      seed: {type: int, bounds: [0, 2147483647]}
      arena: {type: 'float[]', bounds: [-.inf, .inf]}
      area: {type: str}
      radio_map: {type: str, is: [path]}
      simulated_room: {type: bool}
  gazebo_driver:
    reads:
      cmd_vel: geometry_msgs/Twist
    writes:
      /diagnostics: diagnostic_msgs/DiagnosticArray
      gazebo/cmd_vel: geometry_msgs/Twist
    services: []
    settings:
      command_timeout: {type: float, bounds: [0.05, 10]}
      stamped_cmd_vel: {type: bool}
  guard:
    reads:
      command: geometry_msgs/TwistStamped
      pose: geometry_msgs/PoseWithCovarianceStamped
      /emergency_stop: std_msgs/Bool latched
      /finished: std_msgs/String latched
    writes:
      /diagnostics: diagnostic_msgs/DiagnosticArray
      cmd_vel: geometry_msgs/Twist
      guard_state: std_msgs/String latched
    services: [emergency_stop, release]
    settings:
      arena: {type: 'float[]', bounds: [-.inf, .inf]}
      max_speed: {type: float, bounds: [0, 2.2]}
      max_turn_rate: {type: float, bounds: [0, 8]}
      max_acceleration: {type: float, bounds: [0.01, 5]}
      max_turn_acceleration: {type: float, bounds: [0.01, 30]}
      robot_radius: {type: float, bounds: [0, 5]}
      min_separation: {type: float, bounds: [0, 50]}
      margin_sigmas: {type: float, bounds: [0, 10]}
      reaction_time: {type: float, bounds: [0, 5]}
      firmware_watchdog: {type: float, bounds: [0, 5]}
      input_timeout: {type: float, bounds: [0.02, 5]}
      max_sigma: {type: float, bounds: [0.001, .inf]}
      peers: {type: 'str[]'}
      obstacles: {type: 'str[]'}
      require_pose: {type: bool}
      held: {type: bool}
      stamped_command: {type: bool}
      stamped_cmd_vel: {type: bool}
  manoeuvre_planner:
    reads:
      target: tracking_nodes/TargetTrack
      /sensor1/pose: geometry_msgs/PoseWithCovarianceStamped
      /sensor1/odom: nav_msgs/Odometry
    writes:
      /diagnostics: diagnostic_msgs/DiagnosticArray
      plan: tracking_nodes/ManoeuvrePlan
      /sensor1/path: nav_msgs/Path
    services: []
    settings:
      seed: {type: int, bounds: [0, 2147483647]}
      arena: {type: 'float[]', bounds: [-.inf, .inf]}
      leg_time: {type: float, bounds: [0.05, 3600]}
      sensor_min_speed: {type: float, bounds: [0, 10000.0]}
      sensor_max_speed: {type: float, bounds: [0.001, 10000.0]}
      leg_speed_change: {type: float, bounds: [0, .inf]}
      leg_turn: {type: float, bounds: [0.001, 3.141592653589793]}
      planner: {type: str, choices: [horizon, one_step, two_step]}
      horizon: {type: int, bounds: [1, 500]}
      evaluations: {type: int, bounds: [1, .inf]}
      prior_evaluations: {type: int, bounds: [1, .inf]}
      time_budget: {type: float, bounds: [0, .inf]}
      search: {type: str, choices: [quadrant, grid]}
      bound_samples: {type: int, bounds: [10, 100000]}
      bearing_sigma: {type: float, bounds: [1.0e-06, 0.5]}
      blind_range: {type: float, bounds: [0.001, .inf]}
      forecast_noise: {type: float, bounds: [0, .inf]}
      wall_clearance: {type: float, bounds: [0, .inf]}
      keep_out: {type: 'float[]', bounds: [-.inf, .inf]}
      sensor_separation: {type: float, bounds: [0, .inf]}
      standoff: {type: float, bounds: [0, .inf]}
      sensor_names: {type: 'str[]'}
      replan_legs: {type: int, bounds: [0, 500]}
      plan_input_age: {type: float, bounds: [0.05, .inf]}
  markers:
    reads: {}
    writes:
      /diagnostics: diagnostic_msgs/DiagnosticArray
      /markers: visualization_msgs/MarkerArray
    services: []
    settings:
      arena: {type: 'float[]', bounds: [-.inf, .inf]}
      tracks: {type: 'str[]'}
      beacons: {type: str, is: [path]}
  path_follower:
    reads:
      pose: geometry_msgs/PoseWithCovarianceStamped
      path: nav_msgs/Path
    writes:
      /diagnostics: diagnostic_msgs/DiagnosticArray
      command: geometry_msgs/TwistStamped
    services: []
    settings:
      catch_up_speed: {type: float, bounds: [0, 2], is: [live]}
      path_timeout: {type: float, bounds: [0, .inf], is: [live]}
  phone_fusion:
    reads:
      steps: tracking_nodes/Step
      wifi_fix: tracking_nodes/WifiFix
    writes:
      /diagnostics: diagnostic_msgs/DiagnosticArray
      track: tracking_nodes/TargetTrack
    services: []
    settings:
      seed: {type: int, bounds: [0, 2147483647]}
      fusion: {type: str, choices: [particles, state_machine]}
      walker_particles: {type: int, bounds: [100, 50000]}
      use_plan: {type: bool}
      d_max: {type: float, bounds: [0, 1000]}
      max_confidence: {type: int, bounds: [1, 1000]}
      arena: {type: 'float[]', bounds: [-.inf, .inf]}
      area: {type: str}
      radio_map: {type: str, is: [path]}
      simulated_room: {type: bool}
  phone_gateway:
    reads: {}
    writes:
      /diagnostics: diagnostic_msgs/DiagnosticArray
      imu: sensor_msgs/Imu
      mag: sensor_msgs/MagneticField
      wifi_scan: tracking_nodes/WifiScan
    services: []
    settings:
      http_host: {type: str}
      http_port: {type: int, bounds: [0, 65535]}
  phone_player:
    reads: {}
    writes:
      /diagnostics: diagnostic_msgs/DiagnosticArray
      imu: sensor_msgs/Imu
      mag: sensor_msgs/MagneticField
      wifi_scan: tracking_nodes/WifiScan
      truth: nav_msgs/Odometry
      /finished: std_msgs/String latched
    services: []
    settings:
      seed: {type: int, bounds: [0, 2147483647]}
      publish_clock: {type: bool}
      time_scale: {type: float, bounds: [0.01, 1000]}
      wait_for: {type: 'str[]'}
      trace: {type: str, is: [path]}
  pioneer_driver:
    reads:
      cmd_vel: geometry_msgs/Twist
    writes:
      /diagnostics: diagnostic_msgs/DiagnosticArray
      odom: nav_msgs/Odometry
      /tf: tf2_msgs/TFMessage
      pioneer_status: tracking_nodes/PioneerStatus
      battery: sensor_msgs/BatteryState
      sonar: sensor_msgs/Range
      /tf_static: tf2_msgs/TFMessage latched
    services: [enable_motors, disable_motors]
    settings:
      baud: {type: int, bounds: [0, 921600]}
      pioneer_model: {type: str, choices: [auto, p2dx, p2de, p2ce, p2d8, p2d8+, p3dx, p3dx-sh, p2at, p2at8, p2at8+, p3at,
          p3at-sh]}
      heading_unit: {type: str, choices: [ticks, degrees]}
      motors: {type: bool}
      sonar: {type: bool}
      command_timeout: {type: float, bounds: [0.05, 10]}
      top_speed: {type: float, bounds: [0.01, 5]}
      motor_acceleration: {type: float, bounds: [0.01, 50]}
      motor_turn_acceleration: {type: float, bounds: [0.01, 500]}
      port: {type: str}
      stamped_cmd_vel: {type: bool}
      low_battery: {type: float, bounds: [0, .inf]}
      firmware_watchdog: {type: float, bounds: [0, 5]}
  pioneer_emulator:
    reads: {}
    writes:
      /diagnostics: diagnostic_msgs/DiagnosticArray
      truth: nav_msgs/Odometry
      setpoint: geometry_msgs/TwistStamped
    services: [unplug_pioneer, replug_pioneer]
    settings:
      seed: {type: int, bounds: [0, 2147483647]}
      arena: {type: 'float[]', bounds: [-.inf, .inf]}
      top_speed: {type: float, bounds: [0.01, 5]}
      motor_acceleration: {type: float, bounds: [0.01, 50]}
      motor_turn_acceleration: {type: float, bounds: [0.01, 500]}
      wheel_slip: {type: float, bounds: [0, 1]}
      wheel_scale_error: {type: float, bounds: [0, 0.2]}
      wheel_mismatch: {type: float, bounds: [0, 0.2]}
      track_error: {type: float, bounds: [0, 0.2]}
      emulated_model: {type: str, choices: [p2dx, p2de, p2ce, p2d8, p2d8+, p3dx, p3dx-sh, p2at, p2at8, p2at8+, p3at, p3at-sh]}
      emulated_baud: {type: int, bounds: [300, .inf]}
      firmware_watchdog: {type: float, bounds: [0, 5]}
      link: {type: str, is: [path]}
      start_pose: {type: 'float[]', bounds: [-.inf, .inf]}
  point_simulator:
    reads:
      /sensor1/path: nav_msgs/Path
    writes:
      /diagnostics: diagnostic_msgs/DiagnosticArray
      /target/truth: nav_msgs/Odometry
      /sensor1/truth: nav_msgs/Odometry
      /sensor1/odom: nav_msgs/Odometry
      /sensor1/pose: geometry_msgs/PoseWithCovarianceStamped
    services: []
    settings:
      seed: {type: int, bounds: [0, 2147483647]}
      publish_clock: {type: bool}
      time_scale: {type: float, bounds: [0.01, 1000]}
      wait_for: {type: 'str[]'}
      target_prior: {type: 'float[]', bounds: [-.inf, .inf]}
      target_prior_variances: {type: 'float[]', bounds: [-.inf, .inf]}
      leg_time: {type: float, bounds: [0.05, 3600]}
      sensor_min_speed: {type: float, bounds: [0, 10000.0]}
      sensor_max_speed: {type: float, bounds: [0.001, 10000.0]}
      leg_speed_change: {type: float, bounds: [0, .inf]}
      leg_turn: {type: float, bounds: [0.001, 3.141592653589793]}
      target_noise: {type: float, bounds: [0, 1000000.0]}
      sensor_names: {type: 'str[]'}
      sensor_starts: {type: 'float[]', bounds: [-.inf, .inf]}
  pose_filter:
    reads:
      odom: nav_msgs/Odometry
      ranges: tracking_nodes/Ranges
      fix: geometry_msgs/PoseWithCovarianceStamped
      initialpose: geometry_msgs/PoseWithCovarianceStamped
    writes:
      /diagnostics: diagnostic_msgs/DiagnosticArray
      pose: geometry_msgs/PoseWithCovarianceStamped
      track: tracking_nodes/TargetTrack
      /tf: tf2_msgs/TFMessage
      filter_setup: std_msgs/String latched
    services: []
    settings:
      beacons: {type: str, is: [path]}
      tags: {type: str, is: [path]}
      range_sigma: {type: float, bounds: [0.001, 100]}
      mode: {type: str, choices: [calibrating, fix, range]}
      initial_pose: {type: 'float[]', bounds: [-10000000.0, 10000000.0]}
      distance_noise: {type: float, bounds: [1.0e-05, 10]}
      turn_noise: {type: float, bounds: [1.0e-05, 10]}
      heading_noise: {type: float, bounds: [1.0e-05, 10]}
      acceleration_noise: {type: float, bounds: [0.0001, 100]}
      odometry_scale_sigma: {type: float, bounds: [0, 1]}
      odometry_drift_sigma: {type: float, bounds: [0, 1]}
      odometry_lag_sigma: {type: float, bounds: [0, 2]}
      range_scale_sigma: {type: float, bounds: [0, 0.5]}
      range_bias_ratio: {type: float, bounds: [0, 100]}
      beacon_bias_ratio: {type: float, bounds: [0, 100]}
      listener_sigma: {type: float, bounds: [0, 5]}
      outlier_rate: {type: float, bounds: [0.0001, 0.45]}
      rewind_window: {type: float, bounds: [0, 10]}
      odometry_timeout: {type: float, bounds: [0.05, 3600]}
  pursuit:
    reads:
      pose: geometry_msgs/PoseWithCovarianceStamped
      target: tracking_nodes/TargetTrack
    writes:
      /diagnostics: diagnostic_msgs/DiagnosticArray
      command: geometry_msgs/TwistStamped
      pursuit_status: tracking_nodes/PursuitStatus
    services: [resume_pursuit]
    settings:
      law: {type: str, choices: [motion_camouflage, classical, constant_bearing, fixed_bearing], is: [live, plugin]}
      mu: {type: float, bounds: [0.01, 1000], is: [live]}
      heading_gain: {type: float, bounds: [0.01, 100], is: [live]}
      bearing_offset: {type: float, bounds: [-1.5, 1.5], is: [live]}
      speed: {type: float, bounds: [0, 2], is: [live]}
      capture_distance: {type: float, bounds: [0, .inf], is: [live]}
      max_target_age: {type: float, bounds: [0.05, 120]}
      max_target_sigma: {type: float, bounds: [0.001, .inf], is: [live]}
      follow_distance: {type: float, bounds: [0, .inf], is: [live]}
      follow_sigmas: {type: float, bounds: [0, .inf], is: [live]}
  range_adapter:
    reads: {}
    writes:
      /diagnostics: diagnostic_msgs/DiagnosticArray
      ranges: tracking_nodes/Ranges
    services: []
    settings:
      beacons: {type: str, is: [path]}
      tags: {type: str, is: [path]}
      range_sigma: {type: float, bounds: [0.001, 100]}
      range_topics: {type: 'str[]'}
  recorder:
    reads: {}
    writes:
      /diagnostics: diagnostic_msgs/DiagnosticArray
      /finished: std_msgs/String latched
    services: []
    settings:
      record_to: {type: str, is: [path]}
      exclude: {type: 'str[]'}
  referee:
    reads:
      /finished: std_msgs/String latched
    writes:
      /diagnostics: diagnostic_msgs/DiagnosticArray
      /finished: std_msgs/String latched
    services: []
    settings:
      duration: {type: float, bounds: [0, .inf]}
      wind_down: {type: float, bounds: [0, 60]}
      captures: {type: 'str[]'}
  sensor_field:
    reads:
      active_set: tracking_nodes/ActiveSet latched
      truth: nav_msgs/Odometry
    writes:
      /diagnostics: diagnostic_msgs/DiagnosticArray
      detections: tracking_nodes/Detections
      bearings: tracking_nodes/Bearing
      sensor_map: tracking_nodes/SensorMap latched
      cue: tracking_nodes/TargetTrack latched
      true_target: nav_msgs/Odometry
    services: []
    settings:
      seed: {type: int, bounds: [0, 2147483647]}
      publish_clock: {type: bool}
      time_scale: {type: float, bounds: [0.01, 1000]}
      wait_for: {type: 'str[]'}
      target_path: {type: str, choices: [waypoints, circle, wander, truth]}
      target_waypoints: {type: 'float[]', bounds: [-.inf, .inf]}
      path_speed: {type: float, bounds: [0, 1000]}
      arena: {type: 'float[]', bounds: [-.inf, .inf]}
      sensors: {type: str, is: [path]}
      snapshot_period: {type: float, bounds: [0.01, 3600]}
      detection_range: {type: float, bounds: [0.01, 1000000.0]}
      detection_probability: {type: float, bounds: [0.001, 0.999]}
      false_alarm: {type: float, bounds: [1.0e-09, 0.9]}
      sensing: {type: str, choices: [binary, bearing]}
      sensor_bearing_sigma: {type: float, bounds: [1.0e-05, 1]}
      sensor_count: {type: int, bounds: [1, 1000000]}
      complex_share: {type: float, bounds: [0, 1]}
      placement_sigma: {type: float, bounds: [0, .inf]}
      dead: {type: float, bounds: [0, 1]}
      stuck: {type: float, bounds: [0, 1]}
      message_loss: {type: float, bounds: [0, 1]}
      battery_wakes: {type: int, bounds: [0, .inf]}
      cue_sigma: {type: float, bounds: [0, .inf]}
      cue_speed_sigma: {type: float, bounds: [0.001, .inf]}
  sensor_selector:
    reads:
      sensor_map: tracking_nodes/SensorMap latched
      belief: tracking_nodes/TargetBelief
      track: tracking_nodes/TargetTrack
    writes:
      /diagnostics: diagnostic_msgs/DiagnosticArray
      active_set: tracking_nodes/ActiveSet latched
    services: []
    settings:
      sensors: {type: str, is: [path]}
      snapshot_period: {type: float, bounds: [0.01, 3600]}
      detection_range: {type: float, bounds: [0.01, 1000000.0]}
      detection_probability: {type: float, bounds: [0.001, 0.999]}
      false_alarm: {type: float, bounds: [1.0e-09, 0.9]}
      sensing: {type: str, choices: [binary, bearing]}
      sensor_bearing_sigma: {type: float, bounds: [1.0e-05, 1]}
      selector: {type: str, choices: [information, closest, frisbee, frisbee_memory, gns, gns_exhaustive, optimal], is: [
          plugin]}
      active: {type: int, bounds: [1, 1000], is: [live]}
      radius: {type: float, bounds: [0, .inf], is: [live]}
      candidates: {type: int, bounds: [1, 2000]}
      spread_load: {type: float, bounds: [0, 10], is: [live]}
  sensor_tracker:
    reads:
      sensor_map: tracking_nodes/SensorMap latched
      detections: tracking_nodes/Detections
      active_set: tracking_nodes/ActiveSet latched
      cue: tracking_nodes/TargetTrack latched
    writes:
      /diagnostics: diagnostic_msgs/DiagnosticArray
      belief: tracking_nodes/TargetBelief
      track: tracking_nodes/TargetTrack
      sensor_map: tracking_nodes/SensorMap latched
      sensor_tracker_setup: std_msgs/String latched
    services: []
    settings:
      sensors: {type: str, is: [path]}
      snapshot_period: {type: float, bounds: [0.01, 3600]}
      detection_range: {type: float, bounds: [0.01, 1000000.0]}
      detection_probability: {type: float, bounds: [0.001, 0.999]}
      false_alarm: {type: float, bounds: [1.0e-09, 0.9]}
      tracker: {type: str, choices: [particle, kalman]}
      typical_speed: {type: float, bounds: [0.0001, 1000]}
      network_particles: {type: int, bounds: [200, 1000000]}
      manoeuvre_interval: {type: float, bounds: [0.1, .inf]}
      acceleration_noise: {type: float, bounds: [0, 1000000.0]}
      snapshot_fix: {type: str, choices: [ml, centroid]}
      fix_information: {type: str, choices: [plain, conditioned]}
      missing_is_silent: {type: bool}
      late_snapshots: {type: float, bounds: [0, .inf]}
  simulator:
    reads:
      /robot/cmd_vel: geometry_msgs/Twist
    writes:
      /diagnostics: diagnostic_msgs/DiagnosticArray
      /robot/odom: nav_msgs/Odometry
      /robot/truth: nav_msgs/Odometry
      /tf: tf2_msgs/TFMessage
    services: []
    settings:
      seed: {type: int, bounds: [0, 2147483647]}
      publish_clock: {type: bool}
      time_scale: {type: float, bounds: [0.01, 1000]}
      wait_for: {type: 'str[]'}
      top_speed: {type: float, bounds: [0.01, 5]}
      motor_acceleration: {type: float, bounds: [0.01, 50]}
      motor_turn_acceleration: {type: float, bounds: [0.01, 500]}
      wheel_slip: {type: float, bounds: [0, 1]}
      wheel_scale_error: {type: float, bounds: [0, 0.2]}
      wheel_mismatch: {type: float, bounds: [0, 0.2]}
      track_error: {type: float, bounds: [0, 0.2]}
      robot_names: {type: 'str[]'}
      starts: {type: 'float[]', bounds: [-.inf, .inf]}
      command_timeout: {type: float, bounds: [0.05, 10]}
      stamped_cmd_vel: {type: bool}
  supervisor:
    reads:
      target: tracking_nodes/TargetTrack
      manoeuvre_command: geometry_msgs/TwistStamped
      pursuit_command: geometry_msgs/TwistStamped
    writes:
      /diagnostics: diagnostic_msgs/DiagnosticArray
      command: geometry_msgs/TwistStamped
      stage: std_msgs/String latched
    services: []
    settings:
      found_sigma: {type: float, bounds: [0.001, .inf]}
      sharp_sigma: {type: float, bounds: [0.001, .inf]}
      sharp_time: {type: float, bounds: [0, .inf]}
      blurred_sigma: {type: float, bounds: [0.001, .inf]}
      lost_time: {type: float, bounds: [0.05, .inf]}
  track_fusion:
    reads: {}
    writes:
      /diagnostics: diagnostic_msgs/DiagnosticArray
      track: tracking_nodes/TargetTrack
    services: []
    settings:
      fused_tracks: {type: 'str[]'}
      fusion_period: {type: float, bounds: [0.01, 60]}
      fusion_timeout: {type: float, bounds: [0.05, 600]}
      fusion_noise: {type: float, bounds: [0, .inf]}
      unstated_sigma: {type: float, bounds: [0.001, .inf]}
  walker:
    reads: {}
    writes:
      /diagnostics: diagnostic_msgs/DiagnosticArray
      imu: sensor_msgs/Imu
      mag: sensor_msgs/MagneticField
      wifi_scan: tracking_nodes/WifiScan
      truth: nav_msgs/Odometry
    services: []
    settings:
      seed: {type: int, bounds: [0, 2147483647]}
      publish_clock: {type: bool}
      time_scale: {type: float, bounds: [0.01, 1000]}
      wait_for: {type: 'str[]'}
      arena: {type: 'float[]', bounds: [-.inf, .inf]}
      route: {type: 'float[]', bounds: [-.inf, .inf]}
      walking_speed: {type: float, bounds: [0.45, 2.0]}
      pauses: {type: 'float[]', bounds: [0, .inf]}
      scan_period: {type: float, bounds: [0.2, 3600]}
layouts: [bearings_points, bearings_robots, follow_me, hunt, phone, pioneer, replay, ring, robots, sensor_network]
scenarios:
  bearings_lab:
    options:
      seed: {type: int, bounds: [0, 2147483647]}
      params: {type: str, is: [path]}
      processes: {type: bool}
      rviz: {type: bool}
      backend: {type: str, choices: [sim, emulated, gazebo, hardware, auto]}
      robot: {type: str}
      lab_network: {type: bool}
      driver: {type: str, choices: [builtin, external]}
      external_odom: {type: str}
      external_cmd_vel: {type: str}
      ranging: {type: str, choices: [cricket, dwm1001, external]}
      gazebo_gui: {type: bool}
    nodes: [/simulator, /left/cricket_simulator, /left/cricket_fix, /left/pose_filter, /left/path_follower, /left/guard,
      /right/cricket_simulator, /right/cricket_fix, /right/pose_filter, /right/path_follower, /right/guard, /rover/cricket_simulator,
      /rover/cricket_fix, /rover/pose_filter, /rover/evader, /rover/guard, /markers, /left/bearing_sensor, /right/bearing_sensor,
      /bearing_tracker, /manoeuvre_planner, /referee]
    topics:
      /diagnostics: diagnostic_msgs/DiagnosticArray
      /left/odom: nav_msgs/Odometry
      /left/truth: nav_msgs/Odometry
      /right/odom: nav_msgs/Odometry
      /right/truth: nav_msgs/Odometry
      /rover/odom: nav_msgs/Odometry
      /rover/truth: nav_msgs/Odometry
      /tf: tf2_msgs/TFMessage
      /left/ranges: tracking_nodes/Ranges
      /left/fix: geometry_msgs/PoseWithCovarianceStamped
      /left/pose: geometry_msgs/PoseWithCovarianceStamped
      /left/track: tracking_nodes/TargetTrack
      /left/filter_setup: std_msgs/String
      /left/command: geometry_msgs/TwistStamped
      /left/cmd_vel: geometry_msgs/Twist
      /left/guard_state: std_msgs/String
      /right/ranges: tracking_nodes/Ranges
      /right/fix: geometry_msgs/PoseWithCovarianceStamped
      /right/pose: geometry_msgs/PoseWithCovarianceStamped
      /right/track: tracking_nodes/TargetTrack
      /right/filter_setup: std_msgs/String
      /right/command: geometry_msgs/TwistStamped
      /right/cmd_vel: geometry_msgs/Twist
      /right/guard_state: std_msgs/String
      /rover/ranges: tracking_nodes/Ranges
      /rover/fix: geometry_msgs/PoseWithCovarianceStamped
      /rover/pose: geometry_msgs/PoseWithCovarianceStamped
      /rover/track: tracking_nodes/TargetTrack
      /rover/filter_setup: std_msgs/String
      /rover/command: geometry_msgs/TwistStamped
      /rover/cmd_vel: geometry_msgs/Twist
      /rover/guard_state: std_msgs/String
      /markers: visualization_msgs/MarkerArray
      /bearings: tracking_nodes/Bearing
      /bearings_track: tracking_nodes/TargetTrack
      /bearing_tracker_setup: std_msgs/String
      /plan: tracking_nodes/ManoeuvrePlan
      /left/path: nav_msgs/Path
      /right/path: nav_msgs/Path
      /finished: std_msgs/String
  bearings_paper:
    options:
      seed: {type: int, bounds: [0, 2147483647]}
      params: {type: str, is: [path]}
      processes: {type: bool}
      rviz: {type: bool}
      sensors: {type: int, bounds: [1, 50]}
    nodes: [/point_simulator, /sensor1/bearing_sensor, /sensor2/bearing_sensor, /bearing_tracker, /manoeuvre_planner,
      /markers, /referee]
    topics:
      /diagnostics: diagnostic_msgs/DiagnosticArray
      /target/truth: nav_msgs/Odometry
      /sensor1/truth: nav_msgs/Odometry
      /sensor1/odom: nav_msgs/Odometry
      /sensor1/pose: geometry_msgs/PoseWithCovarianceStamped
      /sensor2/truth: nav_msgs/Odometry
      /sensor2/odom: nav_msgs/Odometry
      /sensor2/pose: geometry_msgs/PoseWithCovarianceStamped
      /bearings: tracking_nodes/Bearing
      /bearings_track: tracking_nodes/TargetTrack
      /bearing_tracker_setup: std_msgs/String
      /plan: tracking_nodes/ManoeuvrePlan
      /sensor1/path: nav_msgs/Path
      /sensor2/path: nav_msgs/Path
      /markers: visualization_msgs/MarkerArray
      /finished: std_msgs/String
  cyclic_pursuit:
    options:
      seed: {type: int, bounds: [0, 2147483647]}
      params: {type: str, is: [path]}
      processes: {type: bool}
      rviz: {type: bool}
      backend: {type: str, choices: [sim, emulated, gazebo, hardware, auto]}
      robot: {type: str}
      lab_network: {type: bool}
      driver: {type: str, choices: [builtin, external]}
      external_odom: {type: str}
      external_cmd_vel: {type: str}
      ranging: {type: str, choices: [cricket, dwm1001, external]}
      gazebo_gui: {type: bool}
      n: {type: int, bounds: [2, 20]}
      ring_radius: {type: float, bounds: [0.5, .inf]}
    nodes: [/simulator, /robot1/cricket_simulator, /robot1/cricket_fix, /robot1/pose_filter, /robot1/pursuit, /robot1/guard,
      /robot2/cricket_simulator, /robot2/cricket_fix, /robot2/pose_filter, /robot2/pursuit, /robot2/guard, /robot3/cricket_simulator,
      /robot3/cricket_fix, /robot3/pose_filter, /robot3/pursuit, /robot3/guard, /robot4/cricket_simulator, /robot4/cricket_fix,
      /robot4/pose_filter, /robot4/pursuit, /robot4/guard, /markers, /referee]
    topics:
      /diagnostics: diagnostic_msgs/DiagnosticArray
      /robot1/odom: nav_msgs/Odometry
      /robot1/truth: nav_msgs/Odometry
      /robot2/odom: nav_msgs/Odometry
      /robot2/truth: nav_msgs/Odometry
      /robot3/odom: nav_msgs/Odometry
      /robot3/truth: nav_msgs/Odometry
      /robot4/odom: nav_msgs/Odometry
      /robot4/truth: nav_msgs/Odometry
      /tf: tf2_msgs/TFMessage
      /robot1/ranges: tracking_nodes/Ranges
      /robot1/fix: geometry_msgs/PoseWithCovarianceStamped
      /robot1/pose: geometry_msgs/PoseWithCovarianceStamped
      /robot1/track: tracking_nodes/TargetTrack
      /robot1/filter_setup: std_msgs/String
      /robot1/command: geometry_msgs/TwistStamped
      /robot1/pursuit_status: tracking_nodes/PursuitStatus
      /robot1/cmd_vel: geometry_msgs/Twist
      /robot1/guard_state: std_msgs/String
      /robot2/ranges: tracking_nodes/Ranges
      /robot2/fix: geometry_msgs/PoseWithCovarianceStamped
      /robot2/pose: geometry_msgs/PoseWithCovarianceStamped
      /robot2/track: tracking_nodes/TargetTrack
      /robot2/filter_setup: std_msgs/String
      /robot2/command: geometry_msgs/TwistStamped
      /robot2/pursuit_status: tracking_nodes/PursuitStatus
      /robot2/cmd_vel: geometry_msgs/Twist
      /robot2/guard_state: std_msgs/String
      /robot3/ranges: tracking_nodes/Ranges
      /robot3/fix: geometry_msgs/PoseWithCovarianceStamped
      /robot3/pose: geometry_msgs/PoseWithCovarianceStamped
      /robot3/track: tracking_nodes/TargetTrack
      /robot3/filter_setup: std_msgs/String
      /robot3/command: geometry_msgs/TwistStamped
      /robot3/pursuit_status: tracking_nodes/PursuitStatus
      /robot3/cmd_vel: geometry_msgs/Twist
      /robot3/guard_state: std_msgs/String
      /robot4/ranges: tracking_nodes/Ranges
      /robot4/fix: geometry_msgs/PoseWithCovarianceStamped
      /robot4/pose: geometry_msgs/PoseWithCovarianceStamped
      /robot4/track: tracking_nodes/TargetTrack
      /robot4/filter_setup: std_msgs/String
      /robot4/command: geometry_msgs/TwistStamped
      /robot4/pursuit_status: tracking_nodes/PursuitStatus
      /robot4/cmd_vel: geometry_msgs/Twist
      /robot4/guard_state: std_msgs/String
      /markers: visualization_msgs/MarkerArray
      /finished: std_msgs/String
  follow_me:
    options:
      seed: {type: int, bounds: [0, 2147483647]}
      params: {type: str, is: [path]}
      processes: {type: bool}
      rviz: {type: bool}
      trace: {type: str, is: [path]}
      live_phone: {type: bool}
      radio_map: {type: str, is: [path]}
      backend: {type: str, choices: [sim, emulated, gazebo, hardware, auto]}
      robot: {type: str}
      lab_network: {type: bool}
      driver: {type: str, choices: [builtin, external]}
      external_odom: {type: str}
      external_cmd_vel: {type: str}
      ranging: {type: str, choices: [cricket, dwm1001, external]}
      gazebo_gui: {type: bool}
    nodes: [/simulator, /follower/cricket_simulator, /follower/cricket_fix, /follower/pose_filter, /follower/pursuit,
      /follower/guard, /markers, /phone/walker, /phone/dead_reckoning, /phone/fingerprinting, /phone/phone_fusion, /referee]
    topics:
      /diagnostics: diagnostic_msgs/DiagnosticArray
      /follower/odom: nav_msgs/Odometry
      /follower/truth: nav_msgs/Odometry
      /tf: tf2_msgs/TFMessage
      /follower/ranges: tracking_nodes/Ranges
      /follower/fix: geometry_msgs/PoseWithCovarianceStamped
      /follower/pose: geometry_msgs/PoseWithCovarianceStamped
      /follower/track: tracking_nodes/TargetTrack
      /follower/filter_setup: std_msgs/String
      /follower/command: geometry_msgs/TwistStamped
      /follower/pursuit_status: tracking_nodes/PursuitStatus
      /follower/cmd_vel: geometry_msgs/Twist
      /follower/guard_state: std_msgs/String
      /markers: visualization_msgs/MarkerArray
      /phone/imu: sensor_msgs/Imu
      /phone/mag: sensor_msgs/MagneticField
      /phone/wifi_scan: tracking_nodes/WifiScan
      /phone/truth: nav_msgs/Odometry
      /phone/steps: tracking_nodes/Step
      /phone/wifi_fix: tracking_nodes/WifiFix
      /phone/track: tracking_nodes/TargetTrack
      /finished: std_msgs/String
  hunt:
    options:
      seed: {type: int, bounds: [0, 2147483647]}
      params: {type: str, is: [path]}
      processes: {type: bool}
      rviz: {type: bool}
      backend: {type: str, choices: [sim, emulated, gazebo, hardware, auto]}
      robot: {type: str}
      lab_network: {type: bool}
      driver: {type: str, choices: [builtin, external]}
      external_odom: {type: str}
      external_cmd_vel: {type: str}
      ranging: {type: str, choices: [cricket, dwm1001, external]}
      gazebo_gui: {type: bool}
      without: {type: 'str[]', choices: [network, bearings, manoeuvres, camouflage]}
      comparison_runs: {type: int, bounds: [0, 10000]}
    nodes: [/simulator, /hunter/cricket_simulator, /hunter/cricket_fix, /hunter/pose_filter, /hunter/supervisor, /hunter/guard,
      /spotter/cricket_simulator, /spotter/cricket_fix, /spotter/pose_filter, /spotter/path_follower, /spotter/guard,
      /rover/cricket_simulator, /rover/cricket_fix, /rover/pose_filter, /rover/evader, /rover/guard, /markers, /network/sensor_field,
      /network/sensor_tracker, /network/sensor_selector, /hunter/bearing_sensor, /spotter/bearing_sensor, /bearing_tracker,
      /manoeuvre_planner, /fused/track_fusion, /hunter/path_follower, /hunter/pursuit, /referee]
    topics:
      /diagnostics: diagnostic_msgs/DiagnosticArray
      /hunter/odom: nav_msgs/Odometry
      /hunter/truth: nav_msgs/Odometry
      /spotter/odom: nav_msgs/Odometry
      /spotter/truth: nav_msgs/Odometry
      /rover/odom: nav_msgs/Odometry
      /rover/truth: nav_msgs/Odometry
      /tf: tf2_msgs/TFMessage
      /hunter/ranges: tracking_nodes/Ranges
      /hunter/fix: geometry_msgs/PoseWithCovarianceStamped
      /hunter/pose: geometry_msgs/PoseWithCovarianceStamped
      /hunter/track: tracking_nodes/TargetTrack
      /hunter/filter_setup: std_msgs/String
      /hunter/command: geometry_msgs/TwistStamped
      /hunter/stage: std_msgs/String
      /hunter/cmd_vel: geometry_msgs/Twist
      /hunter/guard_state: std_msgs/String
      /spotter/ranges: tracking_nodes/Ranges
      /spotter/fix: geometry_msgs/PoseWithCovarianceStamped
      /spotter/pose: geometry_msgs/PoseWithCovarianceStamped
      /spotter/track: tracking_nodes/TargetTrack
      /spotter/filter_setup: std_msgs/String
      /spotter/command: geometry_msgs/TwistStamped
      /spotter/cmd_vel: geometry_msgs/Twist
      /spotter/guard_state: std_msgs/String
      /rover/ranges: tracking_nodes/Ranges
      /rover/fix: geometry_msgs/PoseWithCovarianceStamped
      /rover/pose: geometry_msgs/PoseWithCovarianceStamped
      /rover/track: tracking_nodes/TargetTrack
      /rover/filter_setup: std_msgs/String
      /rover/command: geometry_msgs/TwistStamped
      /rover/cmd_vel: geometry_msgs/Twist
      /rover/guard_state: std_msgs/String
      /markers: visualization_msgs/MarkerArray
      /network/detections: tracking_nodes/Detections
      /network/bearings: tracking_nodes/Bearing
      /network/sensor_map: tracking_nodes/SensorMap
      /network/cue: tracking_nodes/TargetTrack
      /network/true_target: nav_msgs/Odometry
      /network/belief: tracking_nodes/TargetBelief
      /network/track: tracking_nodes/TargetTrack
      /network/sensor_tracker_setup: std_msgs/String
      /network/active_set: tracking_nodes/ActiveSet
      /bearings: tracking_nodes/Bearing
      /bearings_track: tracking_nodes/TargetTrack
      /bearing_tracker_setup: std_msgs/String
      /plan: tracking_nodes/ManoeuvrePlan
      /hunter/path: nav_msgs/Path
      /spotter/path: nav_msgs/Path
      /fused/track: tracking_nodes/TargetTrack
      /hunter/manoeuvre_command: geometry_msgs/TwistStamped
      /hunter/pursuit_command: geometry_msgs/TwistStamped
      /hunter/pursuit_status: tracking_nodes/PursuitStatus
      /finished: std_msgs/String
  localization:
    options:
      seed: {type: int, bounds: [0, 2147483647]}
      params: {type: str, is: [path]}
      processes: {type: bool}
      rviz: {type: bool}
      backend: {type: str, choices: [sim, emulated, gazebo, hardware, auto]}
      robot: {type: str}
      lab_network: {type: bool}
      driver: {type: str, choices: [builtin, external]}
      external_odom: {type: str}
      external_cmd_vel: {type: str}
      ranging: {type: str, choices: [cricket, dwm1001, external]}
      gazebo_gui: {type: bool}
    nodes: [/simulator, /robot/cricket_simulator, /robot/cricket_fix, /robot/pose_filter, /robot/evader, /robot/guard,
      /markers, /referee]
    topics:
      /diagnostics: diagnostic_msgs/DiagnosticArray
      /robot/odom: nav_msgs/Odometry
      /robot/truth: nav_msgs/Odometry
      /tf: tf2_msgs/TFMessage
      /robot/ranges: tracking_nodes/Ranges
      /robot/fix: geometry_msgs/PoseWithCovarianceStamped
      /robot/pose: geometry_msgs/PoseWithCovarianceStamped
      /robot/track: tracking_nodes/TargetTrack
      /robot/filter_setup: std_msgs/String
      /robot/command: geometry_msgs/TwistStamped
      /robot/cmd_vel: geometry_msgs/Twist
      /robot/guard_state: std_msgs/String
      /markers: visualization_msgs/MarkerArray
      /finished: std_msgs/String
  phone:
    options:
      seed: {type: int, bounds: [0, 2147483647]}
      params: {type: str, is: [path]}
      processes: {type: bool}
      rviz: {type: bool}
      trace: {type: str, is: [path]}
      live_phone: {type: bool}
      radio_map: {type: str, is: [path]}
    nodes: [/phone/walker, /phone/dead_reckoning, /phone/fingerprinting, /phone/phone_fusion, /markers, /referee]
    topics:
      /diagnostics: diagnostic_msgs/DiagnosticArray
      /phone/imu: sensor_msgs/Imu
      /phone/mag: sensor_msgs/MagneticField
      /phone/wifi_scan: tracking_nodes/WifiScan
      /phone/truth: nav_msgs/Odometry
      /phone/steps: tracking_nodes/Step
      /phone/wifi_fix: tracking_nodes/WifiFix
      /phone/track: tracking_nodes/TargetTrack
      /markers: visualization_msgs/MarkerArray
      /finished: std_msgs/String
  pioneer:
    options:
      seed: {type: int, bounds: [0, 2147483647]}
      params: {type: str, is: [path]}
      processes: {type: bool}
      rviz: {type: bool}
      backend: {type: str, choices: [sim, emulated, gazebo, hardware, auto]}
      robot: {type: str}
      lab_network: {type: bool}
      driver: {type: str, choices: [builtin, external]}
      external_odom: {type: str}
      external_cmd_vel: {type: str}
      ranging: {type: str, choices: [cricket, dwm1001, external]}
      gazebo_gui: {type: bool}
    nodes: [/simulator, /robot/guard, /referee]
    topics:
      /diagnostics: diagnostic_msgs/DiagnosticArray
      /robot/odom: nav_msgs/Odometry
      /robot/truth: nav_msgs/Odometry
      /tf: tf2_msgs/TFMessage
      /robot/cmd_vel: geometry_msgs/Twist
      /robot/guard_state: std_msgs/String
      /finished: std_msgs/String
  pursuit:
    options:
      seed: {type: int, bounds: [0, 2147483647]}
      params: {type: str, is: [path]}
      processes: {type: bool}
      rviz: {type: bool}
      backend: {type: str, choices: [sim, emulated, gazebo, hardware, auto]}
      robot: {type: str}
      lab_network: {type: bool}
      driver: {type: str, choices: [builtin, external]}
      external_odom: {type: str}
      external_cmd_vel: {type: str}
      ranging: {type: str, choices: [cricket, dwm1001, external]}
      gazebo_gui: {type: bool}
    nodes: [/simulator, /pursuer/cricket_simulator, /pursuer/cricket_fix, /pursuer/pose_filter, /pursuer/pursuit, /pursuer/guard,
      /evader/cricket_simulator, /evader/cricket_fix, /evader/pose_filter, /evader/evader, /evader/guard, /markers, /referee]
    topics:
      /diagnostics: diagnostic_msgs/DiagnosticArray
      /pursuer/odom: nav_msgs/Odometry
      /pursuer/truth: nav_msgs/Odometry
      /evader/odom: nav_msgs/Odometry
      /evader/truth: nav_msgs/Odometry
      /tf: tf2_msgs/TFMessage
      /pursuer/ranges: tracking_nodes/Ranges
      /pursuer/fix: geometry_msgs/PoseWithCovarianceStamped
      /pursuer/pose: geometry_msgs/PoseWithCovarianceStamped
      /pursuer/track: tracking_nodes/TargetTrack
      /pursuer/filter_setup: std_msgs/String
      /pursuer/command: geometry_msgs/TwistStamped
      /pursuer/pursuit_status: tracking_nodes/PursuitStatus
      /pursuer/cmd_vel: geometry_msgs/Twist
      /pursuer/guard_state: std_msgs/String
      /evader/ranges: tracking_nodes/Ranges
      /evader/fix: geometry_msgs/PoseWithCovarianceStamped
      /evader/pose: geometry_msgs/PoseWithCovarianceStamped
      /evader/track: tracking_nodes/TargetTrack
      /evader/filter_setup: std_msgs/String
      /evader/command: geometry_msgs/TwistStamped
      /evader/cmd_vel: geometry_msgs/Twist
      /evader/guard_state: std_msgs/String
      /markers: visualization_msgs/MarkerArray
      /finished: std_msgs/String
  replay:
    options:
      seed: {type: int, bounds: [0, 2147483647]}
      params: {type: str, is: [path]}
      processes: {type: bool}
      rviz: {type: bool}
      beacons: {type: str, is: [path]}
      tags: {type: str, is: [path]}
      robot: {type: str}
      odometry_topic: {type: str}
      ranges_topic: {type: str}
      truth_topic: {type: str}
      bag: {type: str, is: [path]}
  sensor_network:
    options:
      seed: {type: int, bounds: [0, 2147483647]}
      params: {type: str, is: [path]}
      processes: {type: bool}
      rviz: {type: bool}
      awake_power: {type: float, bounds: [0, .inf]}
      asleep_power: {type: float, bounds: [0, .inf]}
      lost_error: {type: float, bounds: [0, .inf]}
      backend: {type: str, choices: [sim, hardware]}
      sensing: {type: str, choices: [binary, bearing]}
    nodes: [/sensor_field, /sensor_tracker, /sensor_selector, /referee]
    topics:
      /diagnostics: diagnostic_msgs/DiagnosticArray
      /detections: tracking_nodes/Detections
      /bearings: tracking_nodes/Bearing
      /sensor_map: tracking_nodes/SensorMap
      /cue: tracking_nodes/TargetTrack
      /true_target: nav_msgs/Odometry
      /belief: tracking_nodes/TargetBelief
      /track: tracking_nodes/TargetTrack
      /sensor_tracker_setup: std_msgs/String
      /active_set: tracking_nodes/ActiveSet
      /finished: std_msgs/String
routes: [GET /, GET /page.css, GET /page.js, GET /plan.js, POST /push, POST /scan, GET /api/state, GET /api/floors, GET
    /api/picture, POST /api/areas, POST /api/fingerprints, DELETE /api/fingerprints, GET /api/settings, PUT /api/settings]
messages:
  ActiveSet: std_msgs/Header header; string[] sensors; string head
  BeaconRange: string beacon; string tag; float64 range
  Bearing: std_msgs/Header header; string sensor; float64 x; float64 y; float64 yaw; float64 bearing; float64 sigma; float64
    position_sigma; float64 yaw_sigma; bool missed
  Detections: std_msgs/Header header; string[] sensors; bool[] detected
  ManoeuvrePlan: std_msgs/Header header; float64 period; string[] sensors; geometry_msgs/Point[] positions; geometry_msgs/Point[]
    bounds
  PioneerStatus: std_msgs/Header header; bool motors_enabled; bool emergency_stop; bool left_stalled; bool right_stalled;
    uint8 front_bumpers; uint8 rear_bumpers
  PursuitStatus: std_msgs/Header header; string law; float64 range; float64 gamma; bool fallback; bool captured
  Ranges: std_msgs/Header header; BeaconRange[] ranges
  SensorMap: std_msgs/Header header; string[] sensors; float64[] x; float64[] y; bool[] is_complex
  Step: std_msgs/Header header; float64 length; float64 heading; float64 compass; bool aligned
  TargetBelief: std_msgs/Header header; float64 presence; float64[] states; float64[] weights; string[] doubted; float64[]
    doubts
  TargetTrack: std_msgs/Header header; string source; float64 x; float64 y; float64 vx; float64 vy; float64[16] covariance
  WifiFix: std_msgs/Header header; float64 x; float64 y; int32 floor; float64[4] covariance; float64 origin_x; float64
    origin_y; float64 spacing; uint32 columns; float32[] log_likelihood
  WifiScan: std_msgs/Header header; string[] bssids; float32[] levels; float32[] ages; string[] ssids
python names:
  core.component.Component:
    parameters: [settings, 'name?', 'namespace?']
    keywords: []
    required: ''
    methods:
      input: {parameters: [topic, record_type, description, handler], keywords: [latched, expected], required: ''}
      output: {parameters: [topic, record_type, description], keywords: [latched], required: ''}
      every: {parameters: [period, handler], keywords: [], required: ''}
      service: {parameters: [name, description, handler], keywords: [], required: ''}
      start: {parameters: [], keywords: [], required: ''}
      in_background: {parameters: [job, done], keywords: [], required: ''}
      finisher: {parameters: [description], keywords: [], required: ''}
      stop: {parameters: [], keywords: [], required: ''}
      health.count: {parameters: [what, 'number?'], keywords: [], required: ''}
    attributes: [now, settings]
  core.settings.Settings:
    methods:
      changed: {parameters: [], keywords: [], required: ''}
      check: {parameters: [], keywords: [], required: ''}
      updated: {parameters: [values], keywords: [], required: ''}
    attributes: []
    settings: {}
  core.settings.setting: {parameters: [default, unit, description], keywords: [low, high, choices, live, path, plugin],
    required: ''}
  core.errors.InputError:
    bases: [ValueError, Exception, BaseException, object]
  core.geometry.wrap: {parameters: [angle], keywords: [], required: ''}
  core.geometry.Array: {}
  core.records.Odometry:
    methods: {}
    attributes: [pose]
    parameters: [time, x, y, yaw, 'v?', 'w?', 'frame?', 'child_frame?']
    keywords: []
    required: ''
  core.records.Range:
    methods: {}
    attributes: []
    parameters: [beacon, range, 'tag?']
    keywords: []
    required: ''
  core.records.Ranges:
    methods: {}
    attributes: []
    parameters: [time, ranges]
    keywords: []
    required: ''
  core.records.PoseEstimate:
    methods: {}
    attributes: [pose]
    parameters: [time, x, y, yaw, covariance]
    keywords: []
    required: ''
  core.records.Track:
    methods: {}
    attributes: []
    parameters: [time, x, y, vx, vy, covariance, 'source?']
    keywords: []
    required: ''
  core.records.Command:
    methods: {}
    attributes: []
    parameters: [time, v, w]
    keywords: []
    required: ''
  core.records.StampedCommand:
    methods: {}
    attributes: []
    parameters: [time, v, w]
    keywords: []
    required: ''
  core.records.Flag:
    methods: {}
    attributes: []
    parameters: [time, value]
    keywords: []
    required: ''
  core.records.Text:
    methods: {}
    attributes: []
    parameters: [time, value]
    keywords: []
    required: ''
  pursuit.laws.Engagement:
    methods:
      along_and_across: {parameters: [vx, vy], keywords: [], required: ''}
      relative_velocity: {parameters: [], keywords: [], required: ''}
    attributes: [gamma, line_of_sight, range]
    parameters: [heading, speed, dx, dy, target_vx, target_vy]
    keywords: []
    required: ''
  pursuit.laws.LawSettings:
    methods:
      changed: {parameters: [], keywords: [], required: ''}
      check: {parameters: [], keywords: [], required: ''}
      updated: {parameters: [values], keywords: [], required: ''}
    attributes: []
    settings:
      law: {type: str, choices: [motion_camouflage, classical, constant_bearing, fixed_bearing], is: [live, plugin]}
      mu: {type: float, bounds: [0.01, 1000], is: [live]}
      heading_gain: {type: float, bounds: [0.01, 100], is: [live]}
      bearing_offset: {type: float, bounds: [-1.5, 1.5], is: [live]}
  pursuit.records.PursuitStatus:
    methods: {}
    attributes: []
    parameters: [time, law, range, gamma, fallback, captured]
    keywords: []
    required: ''
  network.selectors.Request:
    methods:
      candidates: {parameters: [], keywords: [], required: ''}
      offsets: {parameters: [sensors], keywords: [], required: ''}
      trust: {parameters: [sensors], keywords: [], required: ''}
    attributes: []
    parameters: [network, model, settings, position, previous_position, samples, weights, presence, wakes, doubts]
    keywords: []
    required: ''
