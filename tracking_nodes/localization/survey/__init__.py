"""The beacons' positions from a drive among them."""
