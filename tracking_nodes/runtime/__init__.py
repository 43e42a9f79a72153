"""From a scenario to running nodes, with or without ROS."""
