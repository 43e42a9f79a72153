version: 1
description: A person is found from their phone's Wi-Fi scans and motion sensors.
builder: phone
settings:
  arena: [-6, -6, 6, 6]
  route: [-4, -4, 4, -4, 4, 0, -1, 1, 3, 4, -4, 4]
  pauses: [0, 0, 4]
  time_scale: 4
