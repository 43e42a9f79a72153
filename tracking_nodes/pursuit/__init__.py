"""Where a robot should drive: pursuit laws, evasion and the limits that keep both safe."""
