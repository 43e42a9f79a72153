"""The papers' experiments.

Each public module has `defaults`, its settings, and `reproduce(settings)`, which returns a report. One that sets
`TAKES_FILES` also gets the files named on the command line.
"""
