# For localization_only.launch.py. Copy it, change it, and give the copy as params_file:=FILE.
# The sections apply under any namespace. docs/reference.md lists every setting.
/**:
  ros__parameters:
    # The beacons' positions, a CSV file with the columns beacon,x,y,z in metres. It is required.
    # beacons: beacons.csv

    # Where the listeners sit on the robot: tag,x,y,z. Without it they come from /tf_static, by their frames.
    # tags: tags.csv

/**/pose_filter:
  ros__parameters:
    # The standard deviation of a good range, in metres. `tracking tune` finds it from a bag.
    range_sigma: 0.06

    # x, y and yaw, if you know them. The filter finds the pose without.
    # initial_pose: [0.0, 0.0, 0.0]

    # The frame of the beacons. The other two are those that your odometry names, unless you set them.
    map_frame: map
    # odom_frame: odom
    # base_frame: base_link

    # How far ahead map → odom is stamped, in seconds, as AMCL's is.
    transform_tolerance: 1.0

    # To leave map → odom to another node, such as robot_localization, swap these. That node's own output is also
    # called odometry/filtered, so rename this one with filtered_odometry_topic:=.
    publish_tf: true
    publish_odometry: false

# If your radio's driver does not publish tracking_nodes/Ranges, name its topics, and the adapter is started.
# /**/range_adapter:
#   ros__parameters:
#     range_topics: ["/uwb/range_{beacon}"]
