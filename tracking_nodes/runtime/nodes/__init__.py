"""The nodes that every run has."""
