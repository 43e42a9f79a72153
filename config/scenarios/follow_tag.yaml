version: 1
description: A Pioneer with six anchors on it follows a person who carries a tag. The room has no beacon and no map.
builder: follow_tag
settings:
  beacons: ../anchors_pioneer.csv
  tags: ../tags_person.csv
  arena: [-6, -5, 6, 5]
  obstacle_discs: [[2.4, -1.7, 0.25], [2.4, 1.7, 0.25], [-2.4, 1.7, 0.25]]  # inside the corners, which a follower cuts
  duration: 60
  time_scale: 2
  route: [-1.5, -2.8, 3.5, -2.8, 3.5, 2.8, -3.5, 2.8, -3.5, -2.8]
  acceleration_noise: 0.12  # a stroll
  law: classical
  speed: 0.7
  max_speed: 0.7
  follow_distance: 1.2
  follow_sigmas: 0  # the track is uncertain across the line of sight, and far less so along it
  margin_sigmas: 2
  max_target_sigma: 1.0
  max_target_age: 0.3
robots:
  follower: {start: [-3.5, -2.8, 0], behaviour: pursuit, target: person}
