version: 1
extends: pursuit
builder: convoy.py:build
description: A convoy, from a builder of one's own.
settings:
  follow_distance: 1.3
  duration: 30
robots: {}
