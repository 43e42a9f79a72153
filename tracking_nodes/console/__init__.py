"""The live page: see a run, stop it and steer it."""
