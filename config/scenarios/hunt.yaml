version: 1
description: >-
  A rover that shares nothing enters a room. A sensor network finds it, two Pioneers manoeuvre to sharpen its track
  with bearings, and one closes in by motion camouflage.
builder: hunt
settings:
  beacons: ../beacons_hall.csv
  tags: ../tags_pioneer.csv
  arena: [-3, -6, 6, 6]
  duration: 120
  time_scale: 2
  rover:  # it starts outside the room, avoids only walls, and later passes the waiting Pioneers
    arena: [-6, -6, 6, 6]
    evasion: waypoints
    waypoints: [-1.5, 3.0, 2.5, 0.0, -0.5, -3.5, -1.5, -4.5, -2.0, 0.0]
    speed: 0.15
  network:
    sensor_count: 60
    detection_range: 1.2
    false_alarm: 0.05
    active: 10
    typical_speed: 0.15
    network_particles: 1500
  chirp_period: 0.5
  bearing_reach: 4.5
  blind_range: 0.5  # the tracker must know it too, or it takes a missed rover for one that is out of reach
  bearing_particles: 500
  standoff: 2.5
  replan_legs: 2
  evaluations: 60
  path_timeout: 5
  capture_distance: 1.25
robots:
  hunter: {start: [5.0, -2.0, 3.14], behaviour: supervisor, target: rover}
  spotter: {start: [5.0, 2.0, 3.14], behaviour: path_follower}
  rover: {start: [-5.2, 4.0, -0.2], behaviour: evader}
