from tracking_nodes.core.timetable import Timetable


def test_timers_stay_in_step_and_in_order():
    table = Timetable([(0.3, "slow"), (0.1, "fast")])
    fired = [(table.next_time, table.pop_due()) for _ in range(3000)]
    assert fired[:3] == [(0.1, ["fast"]), (0.2, ["fast"]), (0.3, ["slow", "fast"])]
    assert fired[-1] == (300.0, ["slow", "fast"])
