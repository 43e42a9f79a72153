"""Cooperative localization: each robot runs a joint EKF over itself and its neighbours, on shared raw measurements.

The joint filter is that of Roumeliotis and Bekey, "Distributed Multirobot Localization", 2002. Since robots pass on
only what they have measured themselves, nothing is counted twice, and a lost report is merely a lost measurement.
"""
