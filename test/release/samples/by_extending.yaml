version: 1
extends: by_layout.yaml
description: The same chase, shorter and with tuned filters.
settings:
  params: params.yaml
  duration: 3
  law: constant_bearing
  cat.guard.max_speed: 0.4
