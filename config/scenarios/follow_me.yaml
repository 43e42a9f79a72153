version: 1
description: A Pioneer follows a person's phone, at a distance that grows with the uncertainty of its track.
builder: follow_me
settings:
  beacons: ../beacons_hall.csv
  tags: ../tags_pioneer.csv
  arena: [-6, -6, 6, 6]
  duration: 90
  time_scale: 2
  route: [0, -4.5, 4.5, -4.5, 4.5, 4.5, -4.5, 4.5, -4.5, -4.5]
  walking_speed: 0.5
  pauses: [0, 6]
  law: classical
  speed: 0.5
  follow_distance: 1.0
  follow_sigmas: 3  # as many as the guard's margin, which would otherwise set the distance
  max_target_sigma: 2.5
robots:
  follower: {start: [-4.5, -4.5, 0], behaviour: pursuit, target: /phone/track}
