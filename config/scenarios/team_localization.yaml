version: 1
description: Three Pioneers drive round the lab and sight each other. Only the first hears the beacons.
extends: localization
settings:
  sightings: true
  # The others' places hang on the direction of the first one's bearings, which shows only slowly while it stands.
  # Until that is sharp the guards let nobody move, so here it is stated. The others are given no start.
  bearing_mount_sigma: 0.02
  first.initial_pose: [-1.0, -1.5, 1.57]
  first.initial_pose_sigma: [0.1, 0.02]
  without_beacons: [second, third]
  first.waypoints: [-1, -1.5, -1, 1.5, -2.5, 1.5, -2.5, -1.5]
  second.waypoints: [2.8, -1.8, 2.8, -1, 1, -1, 1, -1.8]
  third.waypoints: [2.8, 1, 2.8, 1.8, 1, 1.8, 1, 1]
robots:
  first: {start: [-1.0, -1.5, 1.57], behaviour: evader}
  second: {start: [1.0, -1.8, 0.0], behaviour: evader}
  third: {start: [1.0, 1.0, 0.0], behaviour: evader}
