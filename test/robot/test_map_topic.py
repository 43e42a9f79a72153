from support.console import address_of, state_when
from support.rooms import walled

from tracking_nodes.core.occupancy import OccupancyMap
from tracking_nodes.core.records import Drawing, Text
from tracking_nodes.runtime.launcher import Launch
from tracking_nodes.runtime.scenario import load_scenario


def test_a_latched_map_reaches_the_guard_the_console_and_rviz_over_dds(probe):
    from tracking_nodes.ros.shell import LATCHED

    values = {"map_topic": "/map", "evasion": "teleop", "console": True, "console_port": 0, "duration": 0}
    states, drawings = probe.listen("/robot/guard_state", Text, latched=True), probe.listen("/markers", Drawing)
    publish, room = probe.talker("/map", OccupancyMap, LATCHED), walled((8, 6), [(0, -3, 0.1, 0.5)], corner=(-4, -3))
    with Launch(load_scenario("localization", values)):
        probe.spin_until(lambda: states and "no usable map on '/map'" in states[-1].value, 240)
        publish(room)
        probe.spin_until(lambda: states[-1].value == "driving")
        probe.spin_until(lambda: drawings and drawings[-1].shapes[0].name == "walls")
        assert len(drawings[-1].shapes[0].points) == 2 * 8
        state_when(address_of(probe), lambda state: "[0.1, 0.5]" in str(state), lambda: probe.spin(0.05))
