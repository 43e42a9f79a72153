"""The Pioneer's serial protocol and its models."""
