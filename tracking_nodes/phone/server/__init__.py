"""`tracking phone serve`: the live page and the upload endpoints, without ROS."""
