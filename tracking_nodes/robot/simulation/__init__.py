"""A Pioneer's simulated drive and firmware."""
