# tracking_nodes parameters, format version 1
/**:
  ros__parameters:
    range_sigma: 0.026
    outlier_rate: 0.03
    distance_noise: 0.03
    turn_noise: 0.02
    heading_noise: 0.01
    range_scale_sigma: 0.04
    range_bias_ratio: 1.5
    beacon_bias_ratio: 1.0
    odometry_scale_sigma: 0.04
    odometry_drift_sigma: 0.005
