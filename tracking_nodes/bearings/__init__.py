"""Bearings-only tracking and manoeuvre planning, after Hernandez, "Optimal Sensor Trajectories in Bearings-Only
Tracking" (2004). Equation numbers are that paper's, but states are ordered (x, y, vx, vy).
"""
