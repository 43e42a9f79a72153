"""The Pioneer: its driver and emulator, the guard, the simulator, Gazebo, `doctor` and the fault campaign."""
