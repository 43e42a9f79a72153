"""A simulated sensor field and its target."""
