"""`tracking stop` and `release` over DDS. `python test/robot/test_stop.py TRIES` repeats the trial with packet loss."""

import os
import shutil
import subprocess
import sys

import pytest

from tracking_nodes.core.records import Command, Flag
from tracking_nodes.runtime.launcher import Launch
from tracking_nodes.runtime.scenario import load_scenario

TRACKING = [sys.executable, "-c", "from tracking_nodes.cli import main; main()"]
ROBOTS = ("a", "b", "c")
LOSE_A_FIFTH = """table inet loss { chain input {
    type filter hook input priority 0; meta l4proto udp numgen random mod 100 < 20 counter drop
}
}"""


def guards(folder, **values):
    robots = "".join(f"  {name}: {{start: [{index}, 0, 0]}}\n" for index, name in enumerate(ROBOTS))
    (folder / "lab.yaml").write_text(f"version: 1\nextends: pioneer\nrobots:\n{robots}")
    return load_scenario(str(folder / "lab.yaml"), {"backend": "sim", **values})


def test_stop_release_and_a_guard_that_is_missing(probe, tracking, tmp_path):
    assert "no guard answered with ROS_DOMAIN_ID=" in tracking("stop", "timeout:=0.5", code=2)
    scenario = guards(tmp_path, **{"a.team": "b,c,absent"})
    sent, drive = probe.listen("/b/cmd_vel", Command), probe.talker("/b/teleop", Command)

    def until(driving):
        sent.clear()
        probe.spin_until(lambda: sent and bool(sent[-1].w) == driving, meanwhile=lambda: drive(Command(0, 0, 0.2)))

    with Launch(scenario):
        until(driving=True)
        assert "by absent (its guard does not answer)" in tracking("stop", "timeout:=5", code=2)
        until(driving=False)
        assert tracking("release", "robot:=b") == "b: released\n"
        until(driving=True)
        press = probe.talker("/emergency_stop", Flag)
        listeners = probe.node.get_subscriptions_info_by_topic("/emergency_stop")
        qualities = {(each.qos_profile.reliability.name, each.qos_profile.durability.name) for each in listeners}
        assert ("RELIABLE", "VOLATILE") in qualities
        probe.spin(1)
        press(Flag(0, True))
        until(driving=False)


def stop_with_loss(tries, folder):
    """Run inside a network namespace of its own. Each try is judged by what the guards do once the loss has ended."""
    from support.probe import Probe

    subprocess.run(["ip", "link", "set", "lo", "up"], check=True)
    os.environ["ROS_DOMAIN_ID"] = "0"
    with Probe(0) as probe, Launch(guards(folder)):
        sent = {name: probe.listen(f"/{name}/cmd_vel", Command) for name in ROBOTS}
        talkers = [probe.talker(f"/{name}/teleop", Command) for name in ROBOTS]

        def turning():
            for heard in sent.values():
                heard.clear()
            probe.spin_until(
                lambda: min(map(len, sent.values())) >= 8,
                meanwhile=lambda: [talk(Command(0, 0, 0.2)) for talk in talkers],
            )
            return [any(each.w for each in heard[-4:]) for heard in sent.values()]

        held = 0
        for _ in range(tries):
            probe.spin_until(lambda: all(turning()))
            subprocess.run(["nft", "-f", "-"], input=LOSE_A_FIFTH, text=True, check=True)
            stopped = subprocess.run([*TRACKING, "stop"], check=False, capture_output=True, text=True)
            rules = subprocess.run(["nft", "list", "ruleset"], check=True, capture_output=True, text=True).stdout
            assert "packets 0 " not in rules
            subprocess.run(["nft", "delete", "table", "inet", "loss"], check=True)
            probe.spin(0.3)
            held += stopped.returncode == 0 and stopped.stdout.count("held") == len(ROBOTS) and not any(turning())
            print(f"{held} held {stopped.stderr}", flush=True)
            for name in ROBOTS:
                probe.call(f"/{name}/release")
    return held


def in_own_network(*command):
    return ["unshare", "--user", "--map-root-user", "--net", *command]


@pytest.mark.usefixtures("ros_domain")
def test_stop_holds_every_robot_though_a_fifth_of_the_packets_are_lost():
    if not all(map(shutil.which, ("unshare", "ip", "nft"))):
        pytest.skip("unshare, iproute2 or nftables is not installed")
    trial = subprocess.run(in_own_network("nft", "-f", "-"), input=LOSE_A_FIFTH, text=True, capture_output=True)
    if trial.returncode:
        pytest.skip(f"this system gives no network namespace that loses packets: {trial.stderr.strip()}")
    assert subprocess.run([sys.executable, __file__, "2"], check=False).returncode == 0


if __name__ == "__main__":
    import tempfile
    from pathlib import Path

    if sys.argv[2:] != ["inside"]:
        os.execvp("unshare", in_own_network(sys.executable, *sys.argv[:2], "inside"))
    sys.path.append(str(Path(__file__).parents[1]))
    with tempfile.TemporaryDirectory() as scratch:
        sys.exit(stop_with_loss(int(sys.argv[1]), Path(scratch)) != int(sys.argv[1]))
