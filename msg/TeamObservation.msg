# A range, a bearing or both, as one robot passes it on to its team. What was not measured is NaN.
float64 age          # s before the report's stamp
string teammate      # who was seen; empty for a landmark
uint32 source        # the same number for the same sensor and landmark
float64[3] landmark  # m, in the map
float64[3] sensor    # m, in the robot's frame
float64 range        # m
float64 bearing      # rad, counter-clockwise from the robot's heading
