import subprocess
import sys

import pytest

from tracking_nodes.core.records import Command, PoseEstimate, Text
from tracking_nodes.runtime.launcher import Launch
from tracking_nodes.runtime.scenario import load_scenario


def test_a_robot_in_plain_rclpy_is_localized_driven_stopped_by_its_laser_and_backed_away(probe, tmp_path):
    from geometry_msgs.msg import Point
    from support import plain_robot

    beacons = "".join(f"{name},{x},{y},{z}\n" for name, (x, y, z) in plain_robot.ANCHORS.items())
    (tmp_path / "beacons.csv").write_text(f"beacon,x,y,z\n{beacons}")
    (tmp_path / "tags.csv").write_text("tag,x,y\nfront,0.2,0\nrear,-0.2,0\n")
    values = {"backend": "hardware", "driver": "external", "ranging": "external", "evasion": "line", "duration": 0}
    values |= {"external_odom": "base/odom", "external_cmd_vel": "base/cmd_vel"}
    values |= {name: str(tmp_path / f"{name}.csv") for name in ("beacons", "tags")}
    places, keys = [], probe.talker("/robot/manual", Command)
    probe.node.create_subscription(Point, "/place", lambda place: places.append(place.x), 10)
    poses, states = probe.listen("/robot/pose", PoseEstimate), probe.listen("/robot/guard_state", Text, latched=True)
    robot = subprocess.Popen([sys.executable, plain_robot.__file__])
    try:
        with Launch(load_scenario("localization", values)):
            probe.spin_until(lambda: places and places[-1] > 1 and max(places[-20:]) - min(places[-20:]) < 0.002, 240)
            probe.spin_until(lambda: states[-1].value == "slowed by an obstacle on scan")
            assert plain_robot.SCREEN_X - max(places) == pytest.approx(0.41, abs=0.03)
            assert poses[-1].pose == pytest.approx((places[-1], 0, 0), abs=0.05)
            probe.spin_until(lambda: places[-1] < 0.8, meanwhile=lambda: keys(Command(0, -0.3, 0)))
            probe.spin_until(lambda: "manual control" in states[-1].value)
    finally:
        robot.kill()
        robot.wait()
