"""Codecs of the records that several methods share. Nothing here imports ROS."""
