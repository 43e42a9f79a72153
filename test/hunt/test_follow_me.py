def test_the_robot_follows_and_keeps_further_from_a_vaguer_track(tracking):
    sharp, vague = (tracking("simulate", "follow_me", f"scan_period:={period}") for period in (1, 10))
    assert sharp["distance_m"] > 8
    assert 1.5 < sharp["min_gap_m"] < sharp["mean_gap_m"] < 5
    assert vague["mean_gap_m"] > sharp["mean_gap_m"]
    assert not (sharp["collision"] or sharp["left_arena"])
