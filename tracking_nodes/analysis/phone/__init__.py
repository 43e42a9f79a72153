"""The work of `tracking phone`: maps, replays, fixes and step counts, with their reports."""
