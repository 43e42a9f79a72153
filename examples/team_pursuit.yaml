# ./run simulate examples/team_pursuit.yaml --vary law=classical,area_minimization --runs 20
version: 1
extends: pursuit
description: Three pursuers against a faster evader that dodges them, in a hall of 12 by 12 m, until one captures.
settings:
  beacons: ../config/beacons_hall.csv
  arena: [-6, -6, 6, 6]
  capture: any
  law: area_minimization
  evasion: dodge
  evader.speed: 0.45
robots:
  left: {start: [-5, 1.8, 0], behaviour: pursuit, target: evader}
  middle: {start: [-5, 0, 0], behaviour: pursuit, target: evader}
  right: {start: [-5, -1.8, 0], behaviour: pursuit, target: evader}
  evader: {start: [1, 0, 0], behaviour: evader}
