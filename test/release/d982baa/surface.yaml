# SECTIONS of surface.py at commit d982baa, where they differ from the first release's. Never change or remove an entry.
commands:
  tracking console:
    -h: {type: flag}
    --help: {type: flag}
    parameters: ['many?']
    required: ''
  tracking release:
    -h: {type: flag}
    --help: {type: flag}
    parameters: ['many?']
    required: ''
  tracking replay:
    --vary: {type: text}
    --scheduler: {type: text}
  tracking report:
    --scenario: {type: text}
    --out: {type: path}
    -h: {type: flag}
    --help: {type: flag}
    parameters: [one, 'many?']
    required: ''
  tracking simulate:
    --vary: {type: text}
  tracking stop:
    -h: {type: flag}
    --help: {type: flag}
    parameters: ['many?']
    required: ''
command settings:
  replay kind:=ranges:
    bearing_sigma:
      type: float
      bounds: [0.0001, 1]
    bearing_mount_sigma:
      type: float
      bounds: [0, 0.5]
    initial_pose_sigma:
      type: float[]
      bounds: [0.0001, 10000.0]
    gyro_noise:
      type: float
      bounds: [1.0e-06, 1]
    gyro_bias_sigma:
      type: float
      bounds: [0, 1]
    height:
      type: str
      choices: [auto, free, fixed]
    sensors: {type: 'str[]'}
    range_fields: {type: str}
    imu_topic: {type: str}
    poses:
      type: str
      is: [path]
    poses_topic: {type: str}
    teammates: {type: 'str[]'}
    report_period:
      type: float
      bounds: [0.02, 1]
  replay kind:=bearings:
    bearing_bias_ratio:
      type: float
      bounds: [0, 100]
    target_still: {type: bool}
  survey:
    bearing_sigma:
      type: float
      bounds: [0.0001, 1]
    bearing_mount_sigma:
      type: float
      bounds: [0, 0.5]
    initial_pose_sigma:
      type: float[]
      bounds: [0.0001, 10000.0]
    gyro_noise:
      type: float
      bounds: [1.0e-06, 1]
    gyro_bias_sigma:
      type: float
      bounds: [0, 1]
    height:
      type: str
      choices: [auto, free, fixed]
    sensors: {type: 'str[]'}
    range_fields: {type: str}
    imu_topic: {type: str}
    poses:
      type: str
      is: [path]
    poses_topic: {type: str}
    teammates: {type: 'str[]'}
    report_period:
      type: float
      bounds: [0.02, 1]
  tune:
    bearing_sigma:
      type: float
      bounds: [0.0001, 1]
    bearing_mount_sigma:
      type: float
      bounds: [0, 0.5]
    initial_pose_sigma:
      type: float[]
      bounds: [0.0001, 10000.0]
    gyro_noise:
      type: float
      bounds: [1.0e-06, 1]
    gyro_bias_sigma:
      type: float
      bounds: [0, 1]
    height:
      type: str
      choices: [auto, free, fixed]
    sensors: {type: 'str[]'}
    range_fields: {type: str}
    imu_topic: {type: str}
    poses:
      type: str
      is: [path]
    poses_topic: {type: str}
    teammates: {type: 'str[]'}
    report_period:
      type: float
      bounds: [0.02, 1]
  console:
    console_port:
      type: int
      bounds: [0, 65535]
    console_host: {type: str}
    console_speed:
      type: float
      bounds: [0, 2.2]
    console_turn_rate:
      type: float
      bounds: [0, 8]
    lab_network: {type: bool}
  stop:
    robot: {type: str}
    timeout:
      type: float
      bounds: [0.5, 20.0]
  release:
    robot: {type: str}
    timeout:
      type: float
      bounds: [0.5, 20.0]
launch files:
  localization_only.launch.py: []
  pursuit_only.launch.py: []
  team_localization.launch.py: [team_localization]
executables:
  bag_player:
    writes: {sightings: tracking_nodes/Sightings, external_pose: geometry_msgs/PoseWithCovarianceStamped, imu: sensor_msgs/Imu}
    settings:
      range_fields: {type: str}
      imu_topic: {type: str}
      poses:
        type: str
        is: [path]
      poses_topic: {type: str}
  bearing_tracker:
    settings:
      bearing_bias_ratio:
        type: float
        bounds: [0, 100]
      target_still: {type: bool}
  console:
    reads: {}
    writes: {/diagnostics: diagnostic_msgs/DiagnosticArray}
    services: []
    settings:
      console_port:
        type: int
        bounds: [0, 65535]
      console_host: {type: str}
      console_speed:
        type: float
        bounds: [0, 2.2]
      console_turn_rate:
        type: float
        bounds: [0, 8]
  cricket_fix:
    settings:
      map_frame: {type: str}
  evader:
    settings:
      map_frame: {type: str}
      use_tf: {type: bool}
      clock_offsets: {type: 'str[]'}
      robot_radius:
        type: float
        bounds: [0, 5]
      obstacle_discs:
        type: float[]
        bounds: [-.inf, .inf]
      obstacle_boxes:
        type: float[]
        bounds: [-.inf, .inf]
      obstacle_polygons:
        type: float[]
        bounds: [-.inf, .inf]
      stamped_teleop: {type: bool}
  guard:
    reads: {manual: geometry_msgs/Twist, /tf_static: tf2_msgs/TFMessage latched, odom: nav_msgs/Odometry, pioneer_status: tracking_nodes/PioneerStatus,
      scan: sensor_msgs/LaserScan, sonar: sensor_msgs/Range, ranges: tracking_nodes/Ranges, /guard_order: tracking_nodes/GuardOrder}
    writes: {pose_doubted: std_msgs/Bool latched, /guard_status: tracking_nodes/GuardStatus}
    settings:
      map_frame: {type: str}
      use_tf: {type: bool}
      clock_offsets: {type: 'str[]'}
      command_timeout:
        type: float
        bounds: [0.05, 10]
      obstacle_discs:
        type: float[]
        bounds: [-.inf, .inf]
      obstacle_boxes:
        type: float[]
        bounds: [-.inf, .inf]
      obstacle_polygons:
        type: float[]
        bounds: [-.inf, .inf]
      obstacle_margin:
        type: float
        bounds: [0, 5]
      sensor_timeout:
        type: float
        bounds: [0.05, 5]
      required_sensors:
        type: str[]
        choices: [odom, pioneer_status, scan, sonar]
      motion_timeout:
        type: float
        bounds: [0.1, 5]
      team: {type: 'str[]'}
  manoeuvre_planner:
    settings:
      map_frame: {type: str}
      use_tf: {type: bool}
      clock_offsets: {type: 'str[]'}
  path_follower:
    settings:
      robot_radius:
        type: float
        bounds: [0, 5]
      arena:
        type: float[]
        bounds: [-.inf, .inf]
      obstacle_discs:
        type: float[]
        bounds: [-.inf, .inf]
      obstacle_boxes:
        type: float[]
        bounds: [-.inf, .inf]
      obstacle_polygons:
        type: float[]
        bounds: [-.inf, .inf]
      map_frame: {type: str}
      use_tf: {type: bool}
      clock_offsets: {type: 'str[]'}
  pioneer_driver:
    settings:
      clock_offsets: {type: 'str[]'}
      robot_radius:
        type: float
        bounds: [0, 5]
      pioneer_model:
        choices: [auto, p2dx, p2de, p2ce, p2d8, p2d8+, p3dx, p3dx-sh, p2at, p2at8, p2at8+, p3at, p3at-sh, p3atiw-sh]
      reconnecting: {type: bool}
  pioneer_emulator:
    services: [unplug_pioneer, replug_pioneer, press_motor_button]
    settings:
      obstacle_discs:
        type: float[]
        bounds: [-.inf, .inf]
      obstacle_boxes:
        type: float[]
        bounds: [-.inf, .inf]
      obstacle_polygons:
        type: float[]
        bounds: [-.inf, .inf]
      emulated_model:
        choices: [p2dx, p2de, p2ce, p2d8, p2d8+, p3dx, p3dx-sh, p2at, p2at8, p2at8+, p3at, p3at-sh, p3atiw-sh]
  pose_filter:
    reads: {sightings: tracking_nodes/Sightings, imu: sensor_msgs/Imu, external_pose: geometry_msgs/PoseWithCovarianceStamped,
      /tf_static: tf2_msgs/TFMessage latched}
    settings:
      bearing_sigma:
        type: float
        bounds: [0.0001, 1]
      bearing_mount_sigma:
        type: float
        bounds: [0, 0.5]
      initial_pose_sigma:
        type: float[]
        bounds: [0.0001, 10000.0]
      gyro_noise:
        type: float
        bounds: [1.0e-06, 1]
      gyro_bias_sigma:
        type: float
        bounds: [0, 1]
      height:
        type: str
        choices: [auto, free, fixed]
      sensors: {type: 'str[]'}
      map_frame: {type: str}
      teammates: {type: 'str[]'}
      report_period:
        type: float
        bounds: [0.02, 1]
      odom_frame: {type: str}
      base_frame: {type: str}
      publish_tf: {type: bool}
      publish_odometry: {type: bool}
  pursuit:
    reads: {guard_state: std_msgs/String latched}
    settings:
      robot_radius:
        type: float
        bounds: [0, 5]
      arena:
        type: float[]
        bounds: [-.inf, .inf]
      obstacle_discs:
        type: float[]
        bounds: [-.inf, .inf]
      obstacle_boxes:
        type: float[]
        bounds: [-.inf, .inf]
      obstacle_polygons:
        type: float[]
        bounds: [-.inf, .inf]
      map_frame: {type: str}
      use_tf: {type: bool}
      clock_offsets: {type: 'str[]'}
  range_adapter:
    settings:
      range_fields: {type: str}
  recorder:
    settings:
      include: {type: 'str[]'}
      scenario_record:
        type: str
        is: [path]
  sighting_simulator:
    reads: {truth: nav_msgs/Odometry}
    writes: {/diagnostics: diagnostic_msgs/DiagnosticArray, sightings: tracking_nodes/Sightings}
    services: []
    settings:
      seed:
        type: int
        bounds: [0, 2147483647]
      sighting_period:
        type: float
        bounds: [0.02, 600]
      sighting_view:
        type: float
        bounds: [0.01, 7]
      sighting_reach:
        type: float
        bounds: [0.1, 10000.0]
      sighting_range_noise:
        type: float
        bounds: [0, 10]
      sighting_bearing_noise:
        type: float
        bounds: [0, 1]
      sighting_mount:
        type: float
        bounds: [-1, 1]
      sighting_mistakes:
        type: float
        bounds: [0, 1]
      teammates: {type: 'str[]'}
  simulator:
    writes: {/tf_static: tf2_msgs/TFMessage latched}
    settings:
      arena:
        type: float[]
        bounds: [-.inf, .inf]
      obstacle_discs:
        type: float[]
        bounds: [-.inf, .inf]
      obstacle_boxes:
        type: float[]
        bounds: [-.inf, .inf]
      obstacle_polygons:
        type: float[]
        bounds: [-.inf, .inf]
      sonar: {type: bool}
  track_fusion:
    settings:
      map_frame: {type: str}
      use_tf: {type: bool}
      clock_offsets: {type: 'str[]'}
scenarios:
  bearings_lab:
    options:
      console_port:
        type: int
        bounds: [0, 65535]
      console: {type: bool}
      sightings: {type: bool}
      without_beacons: {type: 'str[]'}
    topics: {/tf_static: tf2_msgs/TFMessage, /left/pose_doubted: std_msgs/Bool, /guard_status: tracking_nodes/GuardStatus,
      /right/pose_doubted: std_msgs/Bool, /rover/pose_doubted: std_msgs/Bool}
  bearings_paper:
    options:
      console_port:
        type: int
        bounds: [0, 65535]
      console: {type: bool}
  cyclic_pursuit:
    options:
      console_port:
        type: int
        bounds: [0, 65535]
      console: {type: bool}
      sightings: {type: bool}
      without_beacons: {type: 'str[]'}
    topics: {/tf_static: tf2_msgs/TFMessage, /robot1/pose_doubted: std_msgs/Bool, /guard_status: tracking_nodes/GuardStatus,
      /robot2/pose_doubted: std_msgs/Bool, /robot3/pose_doubted: std_msgs/Bool, /robot4/pose_doubted: std_msgs/Bool}
  follow_me:
    options:
      console_port:
        type: int
        bounds: [0, 65535]
      console: {type: bool}
      sightings: {type: bool}
      without_beacons: {type: 'str[]'}
    topics: {/tf_static: tf2_msgs/TFMessage, /follower/pose_doubted: std_msgs/Bool, /guard_status: tracking_nodes/GuardStatus}
  hunt:
    options:
      console_port:
        type: int
        bounds: [0, 65535]
      console: {type: bool}
      sightings: {type: bool}
      without_beacons: {type: 'str[]'}
    topics: {/tf_static: tf2_msgs/TFMessage, /hunter/pose_doubted: std_msgs/Bool, /guard_status: tracking_nodes/GuardStatus,
      /spotter/pose_doubted: std_msgs/Bool, /rover/pose_doubted: std_msgs/Bool}
  localization:
    options:
      console_port:
        type: int
        bounds: [0, 65535]
      console: {type: bool}
      sightings: {type: bool}
      without_beacons: {type: 'str[]'}
    topics: {/tf_static: tf2_msgs/TFMessage, /robot/pose_doubted: std_msgs/Bool, /guard_status: tracking_nodes/GuardStatus}
  phone:
    options:
      console_port:
        type: int
        bounds: [0, 65535]
      console: {type: bool}
  pioneer:
    options:
      console_port:
        type: int
        bounds: [0, 65535]
      console: {type: bool}
    topics: {/robot/sonar: sensor_msgs/Range, /tf_static: tf2_msgs/TFMessage, /robot/pose_doubted: std_msgs/Bool, /guard_status: tracking_nodes/GuardStatus}
  pursuit:
    options:
      console_port:
        type: int
        bounds: [0, 65535]
      console: {type: bool}
      sightings: {type: bool}
      without_beacons: {type: 'str[]'}
    topics: {/tf_static: tf2_msgs/TFMessage, /pursuer/pose_doubted: std_msgs/Bool, /guard_status: tracking_nodes/GuardStatus,
      /evader/pose_doubted: std_msgs/Bool}
  replay:
    options:
      console_port:
        type: int
        bounds: [0, 65535]
      console: {type: bool}
      range_fields: {type: str}
      imu_topic: {type: str}
      poses:
        type: str
        is: [path]
      poses_topic: {type: str}
  sensor_network:
    options:
      console_port:
        type: int
        bounds: [0, 65535]
      console: {type: bool}
    nodes: [/sensor_field, /sensor_tracker, /sensor_selector, /markers, /referee]
    topics: {/markers: visualization_msgs/MarkerArray}
  team_localization:
    options:
      seed:
        type: int
        bounds: [0, 2147483647]
      console_port:
        type: int
        bounds: [0, 65535]
      params:
        type: str
        is: [path]
      processes: {type: bool}
      rviz: {type: bool}
      console: {type: bool}
      backend:
        type: str
        choices: [sim, emulated, gazebo, hardware, auto]
      robot: {type: str}
      lab_network: {type: bool}
      driver:
        type: str
        choices: [builtin, external]
      external_odom: {type: str}
      external_cmd_vel: {type: str}
      ranging:
        type: str
        choices: [cricket, dwm1001, external]
      gazebo_gui: {type: bool}
      sightings: {type: bool}
      without_beacons: {type: 'str[]'}
    nodes: [/simulator, /first/cricket_simulator, /first/cricket_fix, /first/sighting_simulator, /first/pose_filter, /first/evader,
      /first/guard, /second/sighting_simulator, /second/pose_filter, /second/evader, /second/guard, /third/sighting_simulator,
      /third/pose_filter, /third/evader, /third/guard, /markers, /referee]
    topics: {/diagnostics: diagnostic_msgs/DiagnosticArray, /first/odom: nav_msgs/Odometry, /first/truth: nav_msgs/Odometry,
      /second/odom: nav_msgs/Odometry, /second/truth: nav_msgs/Odometry, /third/odom: nav_msgs/Odometry, /third/truth: nav_msgs/Odometry,
      /tf_static: tf2_msgs/TFMessage, /tf: tf2_msgs/TFMessage, /first/ranges: tracking_nodes/Ranges, /first/fix: geometry_msgs/PoseWithCovarianceStamped,
      /first/sightings: tracking_nodes/Sightings, /first/team_report: tracking_nodes/TeamReport, /first/pose: geometry_msgs/PoseWithCovarianceStamped,
      /first/track: tracking_nodes/TargetTrack, /first/filter_setup: std_msgs/String, /first/command: geometry_msgs/TwistStamped,
      /first/cmd_vel: geometry_msgs/Twist, /first/guard_state: std_msgs/String, /first/pose_doubted: std_msgs/Bool, /guard_status: tracking_nodes/GuardStatus,
      /second/sightings: tracking_nodes/Sightings, /second/team_report: tracking_nodes/TeamReport, /second/pose: geometry_msgs/PoseWithCovarianceStamped,
      /second/track: tracking_nodes/TargetTrack, /second/filter_setup: std_msgs/String, /second/command: geometry_msgs/TwistStamped,
      /second/cmd_vel: geometry_msgs/Twist, /second/guard_state: std_msgs/String, /second/pose_doubted: std_msgs/Bool, /third/sightings: tracking_nodes/Sightings,
      /third/team_report: tracking_nodes/TeamReport, /third/pose: geometry_msgs/PoseWithCovarianceStamped, /third/track: tracking_nodes/TargetTrack,
      /third/filter_setup: std_msgs/String, /third/command: geometry_msgs/TwistStamped, /third/cmd_vel: geometry_msgs/Twist,
      /third/guard_state: std_msgs/String, /third/pose_doubted: std_msgs/Bool, /markers: visualization_msgs/MarkerArray, /finished: std_msgs/String}
optional topics:
  pose_filter:
    reads: {odom: nav_msgs/Odometry, ranges: tracking_nodes/Ranges, sightings: tracking_nodes/Sightings, fix: geometry_msgs/PoseWithCovarianceStamped,
      initialpose: geometry_msgs/PoseWithCovarianceStamped, imu: sensor_msgs/Imu, external_pose: geometry_msgs/PoseWithCovarianceStamped,
      /a/team_report: tracking_nodes/TeamReport, /b/team_report: tracking_nodes/TeamReport, /tf_static: tf2_msgs/TFMessage
        latched}
    writes: {/diagnostics: diagnostic_msgs/DiagnosticArray, team_report: tracking_nodes/TeamReport, pose: geometry_msgs/PoseWithCovarianceStamped,
      track: tracking_nodes/TargetTrack, /tf: tf2_msgs/TFMessage, odometry/filtered: nav_msgs/Odometry, filter_setup: std_msgs/String
        latched}
    services: []
  guard:
    reads: {command: geometry_msgs/Twist, manual: geometry_msgs/Twist, pose: geometry_msgs/PoseWithCovarianceStamped, /finished: std_msgs/String
        latched, /tf_static: tf2_msgs/TFMessage latched, odom: nav_msgs/Odometry, pioneer_status: tracking_nodes/PioneerStatus,
      scan: sensor_msgs/LaserScan, sonar: sensor_msgs/Range, ranges: tracking_nodes/Ranges, /guard_order: tracking_nodes/GuardOrder,
      /emergency_stop: std_msgs/Bool latched}
    writes: {/diagnostics: diagnostic_msgs/DiagnosticArray, cmd_vel: geometry_msgs/TwistStamped, guard_state: std_msgs/String
        latched, pose_doubted: std_msgs/Bool latched, /guard_status: tracking_nodes/GuardStatus}
    services: [emergency_stop, release]
launch arguments:
  every file: [namespace, use_sim_time, params_file, log_level]
  localization_only.launch.py:
    arguments: [odom_topic, ranges_topic]
    executables: [pose_filter, range_adapter]
  pursuit_only.launch.py:
    arguments: [pose_topic, target_topic, odom_topic, scan_topic, cmd_vel_topic]
    executables: [guard, pursuit]
launch functions:
  describe:
    parameters: [scenario, 'settings?']
  node_arguments:
    parameters: [executables, params_file, settings]
routes: [GET /, GET /page.css, GET /page.js, GET /plan.js, GET /drawing.js, GET /gestures.js, POST /push, POST /scan, GET
    /api/state, GET /api/floors, GET /api/picture, POST /api/areas, POST /api/fingerprints, DELETE /api/fingerprints, GET
    /api/settings, PUT /api/settings]
console routes: [GET /, GET /api/state, POST /api/stop, POST /api/release, POST /api/pose, GET /api/settings, POST /api/settings]
messages: {GuardOrder: 'std_msgs/Header header; string id; string robot; bool stop; string[] holds', GuardStatus: 'std_msgs/Header
    header; string robot; string state; string hold; string refusal; bool manual; string[] obeyed; string[] team', Sighting: string
    target; string tag; float64 range; float64 bearing, Sightings: 'std_msgs/Header header; Sighting[] sightings', TeamObservation: 'float64
    age; string teammate; uint32 source; float64[3] landmark; float64[3] sensor; float64 range; float64 bearing', TeamReport: 'std_msgs/Header
    header; string robot; float64[5] odometry; float64[3] marker; float64 range_sigma; float64 bearing_sigma; TeamObservation[]
    observations; bool located; float64[3] pose; float64[9] covariance'}
python names:
  core.component.Component:
    methods:
      input:
        keywords: [latched, expected, reliable, type_setting, topic_setting]
      output:
        keywords: [latched, type_setting]
  core.records.Ranges:
    parameters: [time, ranges, 'frame?']
  core.records.PoseEstimate:
    parameters: [time, x, y, yaw, covariance, 'frame?']
  core.records.Track:
    parameters: [time, x, y, vx, vy, covariance, 'source?', 'frame?']
  core.codecs.Codec:
    methods:
      encode:
        parameters: [record, new]
        keywords: []
        required: ''
    attributes: []
    parameters: [record_type, ros_type, decode, fill, 'usual?']
    keywords: []
    required: ''
  localization.sensors.Sensor:
    methods: {}
    attributes: []
    parameters: [model, topic, record_type, read]
    keywords: []
    required: ''
  localization.sensors.Reading:
    methods: {}
    attributes: []
    parameters: [values, sigma, 'source?']
    keywords: []
    required: ''
  localization.models.measurement.MeasurementModel:
    methods: {}
    attributes: []
    parameters: [name, linearize, 'parameters?', 'correlated?', 'offset_ratio?', 'long_share?', 'has_outliers?', 'resets?']
    keywords: []
    required: ''
  localization.models.measurement.Linearization:
    fields: {residual: float64, jacobian: 'float64[]', curvature: float64}
  localization.models.state.X: {value: 0}
  localization.models.state.Y: {value: 1}
  localization.models.state.Z: {value: 2}
  localization.models.state.COS: {value: 3}
  localization.models.state.SIN: {value: 4}
  localization.models.state.VX: {value: 5}
  localization.models.state.VY: {value: 6}
  localization.models.state.VZ: {value: 7}
  localization.models.state.to_map:
    parameters: [state, forward, left]
    keywords: []
    required: ''
  pursuit.scenarios.robots.build:
    parameters: [options, robots]
    keywords: []
    required: ''
  pursuit.scenarios.robots.score:
    parameters: [scenario, recording]
    keywords: []
    required: ''
  pursuit.scenarios.robots.illustrate:
    parameters: [report, scenario, recording]
    keywords: []
    required: ''
  pursuit.scenarios.robots.LocalizedOptions:
    settings:
      seed:
        type: int
        bounds: [0, 2147483647]
      console_port:
        type: int
        bounds: [0, 65535]
      params:
        type: str
        is: [path]
      processes: {type: bool}
      rviz: {type: bool}
      console: {type: bool}
      backend:
        type: str
        choices: [sim, emulated, gazebo, hardware, auto]
      robot: {type: str}
      lab_network: {type: bool}
      driver:
        type: str
        choices: [builtin, external]
      external_odom: {type: str}
      external_cmd_vel: {type: str}
      ranging:
        type: str
        choices: [cricket, dwm1001, external]
      gazebo_gui: {type: bool}
      sightings: {type: bool}
      without_beacons: {type: 'str[]'}
  runtime.builder.RunOptions:
    settings:
      seed:
        type: int
        bounds: [0, 2147483647]
      console_port:
        type: int
        bounds: [0, 65535]
      params:
        type: str
        is: [path]
      processes: {type: bool}
      rviz: {type: bool}
      console: {type: bool}
  runtime.builder.Robot:
    methods: {}
    attributes: []
    parameters: [name, 'start?', 'behaviour?', 'target?']
    keywords: []
    required: ''
  runtime.node_spec.NodeSpec:
    parameters: [executable, 'namespace?', 'settings?', 'remap?', 'name?']
    required: ''
