version: 1
description: A pursuit round a partition wall, in a mapped room with six UWB anchors.
extends: pursuit
settings:
  map: ../room/room.yaml
  beacons: ../room/beacons.csv  # from `tracking place`
  ranging: dwm1001  # simulated as `uwb`, unless the backend is hardware
  evasion: waypoints
  waypoints: [8.5, 1.5, 8.8, 6.8, 2.0, 6.5, 1.5, 1.5, 3.5, 2.0, 6.5, 2.0]
  capture_distance: 1.4  # the guards keep robots further apart with UWB than with Cricket
  max_sigma: 0.5  # behind the wall, a pose may stay less certain than the default until the robot has moved
  duration: 180
robots:
  pursuer: {start: [2.5, 1.5, 0.0], behaviour: pursuit, target: evader}
  evader: {start: [6.5, 1.5, 0.0], behaviour: evader, target: pursuer}
