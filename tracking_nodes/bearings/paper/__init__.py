"""The paper's experiments, for `tracking reproduce`."""
