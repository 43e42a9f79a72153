"""Serial ports, real and emulated."""
