version: 1
description: One Pioneer drives round the lab and localizes from Cricket ranges and odometry.
extends: pursuit
settings:
  evasion: waypoints
  speed: 0.3
  duration: 60
robots:
  robot: {start: [-2.5, -1.5, 0.0], behaviour: evader}
