version: 1
description: A cat chases a mouse.
layout: robots
settings:
  beacons: beacons.csv
  arena: [-4, -3, 4, 3]
  duration: 60
  speed: 0.25
  mouse: {speed: 0.1, evasion: line}
robots:
  cat: {start: [2, -2, 1.5], behaviour: pursuit, target: mouse}
  mouse: {start: [2.8, 1, 1.5], behaviour: evader}
nodes:
  - {executable: markers, namespace: cat, name: view, settings: {tracks: [/mouse/track]}, remap: {/markers: /view}}
