"""How a run of each layout is judged, from what it published: the same for a bag and for a run without ROS.

Each public module is named after its layout and has `score(scenario, recording)`, which returns the summary, and
`illustrate(report, scenario, recording)`. With `animate(playback, scenario, recording)` it adds to the playback, which
already holds every truth and track.
"""
