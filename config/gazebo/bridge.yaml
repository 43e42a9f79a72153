# For ros_gz_bridge. A launch repeats these for each robot, with its name put in.
- ros_topic_name: /ROBOT/gazebo/cmd_vel
  gz_topic_name: /model/ROBOT/cmd_vel
  ros_type_name: geometry_msgs/msg/Twist
  gz_type_name: gz.msgs.Twist
  direction: ROS_TO_GZ
- ros_topic_name: /ROBOT/gazebo/odom
  gz_topic_name: /model/ROBOT/odometry
  ros_type_name: nav_msgs/msg/Odometry
  gz_type_name: gz.msgs.Odometry
  direction: GZ_TO_ROS
- ros_topic_name: /ROBOT/gazebo/truth
  gz_topic_name: /model/ROBOT/truth
  ros_type_name: nav_msgs/msg/Odometry
  gz_type_name: gz.msgs.Odometry
  direction: GZ_TO_ROS
- ros_topic_name: /ROBOT/gazebo/imu
  gz_topic_name: /model/ROBOT/imu
  ros_type_name: sensor_msgs/msg/Imu
  gz_type_name: gz.msgs.IMU
  direction: GZ_TO_ROS
- ros_topic_name: /ROBOT/gazebo/contacts
  gz_topic_name: /model/ROBOT/contacts
  ros_type_name: ros_gz_interfaces/msg/Contacts
  gz_type_name: gz.msgs.Contacts
  direction: GZ_TO_ROS
