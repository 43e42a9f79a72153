version: 1
description: A pursuit with three boxes between the robots.
extends: pursuit
settings:
  obstacle_boxes:  # x_min, y_min, x_max, y_max
    - [-1.8, -2.4, -1.2, -1.4]
    - [-0.4, -0.6, 0.2, 0.2]
    - [0.6, -2.2, 1.2, -1.2]
