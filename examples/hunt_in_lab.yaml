# The hunt in a small room with a dense sensor network, where each seed gives the rover another route.
#   tracking simulate examples/hunt_in_lab.yaml --runs 15 --vary 'without=[],network,bearings,manoeuvres,camouflage'
version: 1
extends: hunt
description: A rover wanders in a lab with a dense sensor network, and two Pioneers hunt it.
settings:
  beacons: ../config/beacons_lab.csv
  arena: [-4, -3, 4, 3]
  duration: 60
  sharp_sigma: 0.3  # a capture counts up to a quarter of `capture_distance`, and this network alone gets there
  blurred_sigma: 0.5
  rover: {arena: [-4, -3, 4, 3], evasion: random, turn_interval: 8}
  network: {sensor_count: 100, detection_range: 0.5}
robots:
  hunter: {start: [3.0, -2.0, 3.14], behaviour: supervisor, target: rover}
  spotter: {start: [3.0, 2.0, 3.14], behaviour: path_follower}
  rover: {start: [-3.0, 0.0, 0.0], behaviour: evader}
