version: 1
description: Pioneers start on a regular polygon, and each pursues the next.
builder: ring
settings:
  beacons: ../beacons_hall.csv
  tags: ../tags_pioneer.csv
  arena: [-6, -6, 6, 6]
  law: classical
  duration: 180
  time_scale: 2
