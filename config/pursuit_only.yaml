# For pursuit_only.launch.py. Copy it, change it, and give the copy as params_file:=FILE.
# The sections apply under any namespace. docs/reference.md lists every setting.
/**:
  ros__parameters:
    # The frame of the arena. A pose or a track in another frame is transformed through /tf.
    map_frame: map
    use_tf: true

    # The walls that the robot stays within: x_min, y_min, x_max, y_max in metres. Set them for your room.
    arena: [-4.0, -3.0, 4.0, 3.0]

    # From the robot's centre to its farthest point, in metres.
    robot_radius: 0.31

    # What the guard keeps off and the pursuer steers round: x_min, y_min, x_max, y_max of each box.
    # obstacle_boxes: [1.0, 1.0, 1.5, 2.0]

/**/guard:
  ros__parameters:
    # The base's own timeout for cmd_vel, in seconds. The margins count on it.
    command_timeout: 0.3

    # The guard uses odom, scan and sonar once it hears them, and waits for those that are listed here.
    # required_sensors: [odom, scan]

    # In m/s and m/s². The margins count on the base braking at least this hard.
    max_speed: 0.5
    max_acceleration: 0.5

    # The robot stops when its pose or its command is older than this, in seconds.
    input_timeout: 0.24

    # True if the base takes geometry_msgs/TwistStamped, as ros2_control's diff_drive_controller does.
    stamped_cmd_vel: false

    # True to stand still until `tracking release`.
    held: false

    # Tracks to keep away from, such as the target's.
    # obstacles: [target]

/**/pursuit:
  ros__parameters:
    law: motion_camouflage
    speed: 0.3

    # The robot stops for good at this distance, in metres, unless it is to follow at a distance instead.
    capture_distance: 1.0
    # follow_distance: 1.5

# AMCL and slam_toolbox publish a pose only after motion, but keep /tf current. Name the frames to take from there.
# /**/tf_poses:
#   ros__parameters:
#     pose_frame: base_link
#     target_frame: person
