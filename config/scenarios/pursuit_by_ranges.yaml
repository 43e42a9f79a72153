version: 1
description: One Pioneer pursues another. Each has anchors and tags, and they know nothing but their ranges to each other.
builder: follow_tag
settings:
  beacons: ../anchors_pioneer.csv
  tags: ../tags_pioneer.csv
  arena: [-4, -3, 4, 3]
  duration: 90
  time_scale: 2
  capture_distance: 1.4
  margin_sigmas: 2
  max_target_sigma: 2.0
  max_target_age: 0.3
robots:
  pursuer: {start: [-3.0, -2.0, 0.0], behaviour: pursuit, target: evader}
  evader: {start: [1.4, -1.15, 0.65], behaviour: evader, target: pursuer}
