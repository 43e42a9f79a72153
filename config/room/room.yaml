# A room of 10 × 8 m with a partition, a cupboard and a pillar.
image: room.png
mode: trinary
resolution: 0.05
origin: [-0.5, -0.5, 0.0]
negate: 0
occupied_thresh: 0.65
free_thresh: 0.196
