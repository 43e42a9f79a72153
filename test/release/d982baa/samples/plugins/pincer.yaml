# A scenario of your own: ./run simulate examples/pincer.yaml
version: 1
extends: pursuit
description: Two pursuers with different laws close in on an evader, until the left one is within 1.5 m.
settings:
  evasion: random
  evader.speed: 0.1
  left.law: lead_pursuit.py:aim_ahead
robots:
  left: {start: [-3, 2, 0], behaviour: pursuit, target: evader}
  right: {start: [-3, -2, 0], behaviour: pursuit, target: evader}
  evader: {start: [1, 0, 0], behaviour: evader}
nodes:
  - {executable: "whistle.py:Whistle", namespace: left, settings: {within: 1.5}}
