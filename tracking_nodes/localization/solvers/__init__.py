"""The algebra that every pose estimator shares. It knows no sensor, and reaches them through `models`."""
