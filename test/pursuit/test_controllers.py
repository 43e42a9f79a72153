import math

import numpy as np
import pytest
from support.bench import Bench

from tracking_nodes.core.errors import InputError
from tracking_nodes.core.plugin_settings import updated_with_plugins
from tracking_nodes.core.plugins import reference_to
from tracking_nodes.core.records import PoseEstimate, Track
from tracking_nodes.pursuit.nodes.evader import Evader
from tracking_nodes.pursuit.nodes.pursuit import Pursuit
from tracking_nodes.runtime import run_record
from tracking_nodes.runtime.offline import run_offline
from tracking_nodes.runtime.runs import ending, score, simulate_seed
from tracking_nodes.runtime.scenario import load_scenario

OWN = """
import math
from dataclasses import dataclass
from tracking_nodes.core.component import Component
from tracking_nodes.core.geometry import wrap
from tracking_nodes.core.records import PoseEstimate, StampedCommand, Track
from tracking_nodes.core.settings import Settings, setting

CALLS = []

@dataclass(frozen=True)
class Own(Settings):
    pace: float = setting(0.1, "m/s", "its speed", low=0, live=True)

class Counting:
    defaults = Own(pace=0.2)
    def __init__(self, settings):
        self.settings, self.steps = settings, 0
    def step(self, engagement, seconds):
        self.steps += 1
        return self.settings.pace, self.steps / 100

def forgetful(engagement, settings):
    CALLS.append(1)
    return math.sin(len(CALLS) / 10)

class Node(Component):
    defaults = Own(pace=0.35)
    def __init__(self, settings, name="", namespace=""):
        super().__init__(settings, name, namespace)
        self.target, self.command = None, self.output("command", StampedCommand, "")
        self.input("target", Track, "", lambda track: setattr(self, "target", track))
        self.input("pose", PoseEstimate, "", self.on_pose)
    def on_pose(self, pose):
        if self.target:
            error = wrap(math.atan2(self.target.y - pose.y, self.target.x - pose.x) - pose.yaw)
            self.command(StampedCommand(self.now, self.settings.pace, 2 * error))
"""


@pytest.fixture
def own(tmp_path):
    (tmp_path / "own.py").write_text(OWN)
    return tmp_path / "own.py"


def track(time, x, y=0.0, vx=0.0):
    return Track(time, x, y, vx, 0, np.eye(4) * 1e-4)


def step(bench, time, target=(3, 0)):
    if target:
        bench.send("target", track(time, *target))
    bench.send("pose", PoseEstimate(time, 0, 0, 0, np.eye(3) * 1e-4))
    return bench.sent["command"][-1].v, bench.sent["command"][-1].w


@pytest.mark.parametrize(("node", "name"), [(Pursuit, "law"), (Evader, "evasion")])
def test_a_class_keeps_its_state_through_a_live_change(own, node, name):
    bench = Bench(node, **{name: f"{own}:Counting"})
    assert [step(bench, time) for time in (1, 1.1)] == [(0.2, 0.01), (0.2, 0.02)]
    bench.component.reconfigure(updated_with_plugins(bench.component.settings, {"pace": 0.45}))
    assert step(bench, 1.2) == (0.45, 0.03)


def test_a_class_sees_its_teammates_the_obstacles_and_the_covariance():
    seen = []

    class Watching:
        def __init__(self, settings):
            pass

        def step(self, engagement, seconds):
            seen.append((engagement, seconds))
            return 0, 0

    bench = Bench(Pursuit, law=reference_to(Watching), teammate_tracks=["/mate/track"], obstacle_discs=[1.5, 0, 0.25])
    bench.send("/mate/track", track(0.5, 1, 2, vx=0.2), now=1)
    step(bench, 1)
    step(bench, 1.25)
    engagement, seconds = seen[-1]
    assert seconds == 0.25
    assert [(each.source, each.x, each.y) for each in engagement.teammates] == [("mate", pytest.approx(1.15), 2)]
    assert engagement.target_covariance[3, 3] == 1e-4
    assert engagement.obstacles[0].distance(0, 0) == 1.25
    assert engagement.free_distances([0, math.pi / 2, math.pi]) == pytest.approx([1.25, 3, 4])
    assert abs(engagement.detour) > 0.3


@pytest.mark.parametrize("returned", [None, 0.3, "ab", (1, 2, 3), ("fast", 0), {"v": 1, "w": 0}, np.eye(2), (1j, 0)])
def test_a_wrong_return_value_is_one_line(returned):
    wrong = type("Wrong", (), {"__init__": lambda *_: None, "step": lambda *_: returned})
    with pytest.raises(InputError, match=r"^\S*Wrong\d* returned [^\n]*; return \(speed, turn_rate\)"):
        step(Bench(Pursuit, law=reference_to(wrong)), 1)


@pytest.mark.parametrize(
    ("law", "remedy"),
    [
        (lambda engagement, settings: (0.3, 0.1), "write a class"),
        (lambda observation: 1, "an action is two numbers"),
        (lambda: 1, "is no controller"),
        (type("Bare", (), {"step": lambda *_: (0, 0)}), r"__init__\(self, settings\)"),
        (type("Short", (), {"__init__": lambda *_: None, "step": lambda self, seen: (0, 0)}), "engagement, seconds"),
        (type("Loose", (), {"defaults": {"gain": 1}}), "frozen dataclass"),
    ],
)
def test_a_faulty_law_gets_its_remedy(law, remedy):
    with pytest.raises(InputError, match=remedy):
        step(Bench(Pursuit, law=reference_to(law)), 1)


@pytest.mark.parametrize("law", [lambda engagement, settings: math.nan, lambda observation: (1, math.inf)])
def test_what_is_not_finite_stops_the_robot_and_is_named(law):
    bench = Bench(Pursuit, law=reference_to(law))
    assert step(bench, 1) == (0, 0)
    assert "returned NaN" in bench.component.health.warnings["not finite"]


@pytest.mark.parametrize("law", ["Counting", "forgetful"])
def test_no_memory_leaks_into_the_next_run(own, law):
    first, again = (simulate_seed("pursuit", {"law": f"{own}:{law}", "duration": 14}, 1) for _ in range(2))
    assert first == again
    assert first["distance_m"] > 0.1


def test_a_class_brings_its_settings_and_takes_them_away(own):
    file = own.with_name("own.yaml")
    file.write_text("extends: pursuit\nsettings: {pace: 0.1, law: 'own.py:Counting'}")
    (node,) = load_scenario(str(file)).nodes_of("pursuit")
    assert node.parameters()["pace"] == 0.1
    assert load_scenario(str(file), {"law": "classical"}).settings_of("pursuit").law == "classical"
    with pytest.raises(InputError, match="did you mean 'pace'"):
        load_scenario(str(file), {"pacee": 1})
    with pytest.raises(InputError, match="at least 0"):
        load_scenario(str(file), {"pace": -1})


def test_a_bag_that_names_a_class_does_not_run_it(own, tmp_path):
    text = run_record.to_text(load_scenario("pursuit", {"law": f"{own}:Counting", "pace": 0.3}))
    record = run_record.RunRecord(text.replace("own.py", "absent.py"), tmp_path)
    assert record.scenario.settings_of("pursuit").law.endswith("absent.py:Counting")


@pytest.mark.parametrize("key", ["behaviour", "pursuer.behaviour"])
def test_a_users_node_is_scored(own, key):
    scenario = load_scenario("pursuit", {key: f"{own}:Node", "pursuer.start": "0,-2,0"})
    recording = run_offline(scenario)
    summary = score(scenario, recording)
    assert summary["captured"]
    assert ending(recording) == {"ended_by": "capture"}
    pursuer, evader = (recording.columns(f"/{name}/truth", "time", "x", "y") for name in ("pursuer", "evader"))
    ranges = np.hypot(*(pursuer - evader)[:, 1:].T)[pursuer[:, 0] - pursuer[0, 0] <= summary["capture_time_s"]]
    assert [ranges.min(), ranges[-1]] == pytest.approx([1, 1], abs=0.15)


def test_a_users_evader_is_not_taken_for_a_pursuer(own):
    for pursuer, judged in (("pursuit", []), (f"{own}:Node", ["pursuer"])):
        scenario = load_scenario("pursuit", {"evader.behaviour": f"{own}:Node", "pursuer.behaviour": pursuer})
        assert [node.namespace for node in scenario.nodes_of("capture_judge")] == judged


def test_one_capture_or_all_end_the_run(tmp_path):
    (file := tmp_path / "two.yaml").write_text(
        "extends: pursuit\nsettings: {duration: 15, evader.speed: 0}\nrobots:\n"
        "  near: {start: [0, 0, 0], behaviour: pursuit, target: evader}\n"
        "  far: {start: [-3, 2, 0], behaviour: pursuit, target: evader}\n"
        "  evader: {start: [2, 0, 0], behaviour: evader}"
    )
    one, both = (simulate_seed(str(file), {"capture": capture, "far.speed": 0.1}, 0) for capture in ("any", "all"))
    assert (one["captured"], one["captures"], both["captured"], both["captures"]) == (True, 1, False, 1)
    assert load_scenario(str(file)).settings_of("evader").pursuer_tracks == ("/near/track", "/far/track")


def test_an_evader_flees_between_two_pursuers():
    bench = Bench(Evader, evasion="flee", pursuer_tracks=["/a/track", "/b/track"])
    bench.send("/a/track", track(1, 0, 2))
    assert step(bench, 1, target=None)[1] < -1
    bench.send("/b/track", track(1.1, 0, -2))
    assert step(bench, 1.1, target=None) == (0.2, 0)
