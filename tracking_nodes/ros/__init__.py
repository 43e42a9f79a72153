"""The rclpy shell around components, the codecs of `core.records` and the recorder."""
