"""Pursuit laws and evasion, after Gehrels, "Pursuit Techniques on Pioneer Robots" (2007)."""
