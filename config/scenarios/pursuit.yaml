version: 1
description: Two Pioneers localize from Cricket ranges and odometry, and one pursues the other.
builder: robots
settings:
  beacons: ../beacons_lab.csv
  tags: ../tags_pioneer.csv
  arena: [-4, -3, 4, 3]
  duration: 120
  time_scale: 2
robots:
  pursuer: {start: [-3.0, -2.0, 0.0], behaviour: pursuit, target: evader}
  evader: {start: [2.4, -1.15, 0.65], behaviour: evader, target: pursuer}
