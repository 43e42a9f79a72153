version: 1
description: Two Pioneers, localized by Cricket, manoeuvre to locate a third from bearings alone.
builder: bearings_robots
settings:
  beacons: ../beacons_lab.csv
  tags: ../tags_pioneer.csv
  arena: [-4, -3, 4, 3]
  duration: 60
  time_scale: 2
  evasion: waypoints
  waypoints: [1.5, 1.0, -1.5, 1.0, -1.5, -1.0, 1.5, -1.0]
  speed: 0.15
robots:
  left: {start: [-3.0, -0.6, 0.0], behaviour: path_follower, target: rover}
  right: {start: [-3.0, -2.0, 0.0], behaviour: path_follower, target: rover}
  rover: {start: [1.5, -1.0, 1.57], behaviour: evader}
