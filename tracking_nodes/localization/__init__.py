"""Where a robot is, from ranges and odometry."""
