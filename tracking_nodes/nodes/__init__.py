"""The rclpy shells."""
