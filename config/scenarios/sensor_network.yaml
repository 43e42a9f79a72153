version: 1
description: A target crosses a field of binary sensors, of which only a few are woken for each snapshot.
builder: sensor_network
settings:
  cue_sigma: 1.0
  time_scale: 4
