"""A device, a message and a scenario are each one new file in a copy of the package."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
NEW_FILES = {
    "tracking_nodes/localization/nodes/acme_driver.py": """
from tracking_nodes.localization.nodes._listeners import ListenerDriver, ListenerSettings

class AcmeDriver(ListenerDriver):
    defaults = ListenerSettings()
""",
    "msg/Count.msg": "int32 value",
    "tracking_nodes/ros/messages/count.py": """
from tracking_nodes.core.codecs import Codec

CODECS = (Codec(int, "tracking_nodes/msg/Count", lambda message, arrival: message.value, print),)
""",
    "tracking_nodes/network/scenarios/bare_field.py": """
from tracking_nodes.runtime.node_spec import NodeSpec

def build(options, robots):
    return [NodeSpec("sensor_field")]
""",
    "config/scenarios/bare_field.yaml": "builder: bare_field",
}
PROGRAM = """
from tracking_nodes.core.codecs import codec_for_record
from tracking_nodes.files.message_types import typestore
from tracking_nodes.runtime.scenario import load_scenario

lab = load_scenario("localization", {"backend": "hardware", "ranging": "acme"})
print(*(node.executable for node in lab.nodes if node.executable.endswith("_driver")))
print(lab.settings_of("pioneer_driver").sonar)
print(codec_for_record(int).ros_type in typestore().types)
print(*(node.executable for node in load_scenario("bare_field").nodes))
"""


def test_no_list_needs_editing(tmp_path):
    for folder in ("tracking_nodes", "config", "msg"):
        shutil.copytree(ROOT / folder, tmp_path / folder, ignore=shutil.ignore_patterns("__pycache__"))
    for name, text in NEW_FILES.items():
        (tmp_path / name).write_text(text)
    environment = os.environ | {"PYTHONPATH": str(tmp_path)}
    result = subprocess.run(
        [sys.executable, "-c", PROGRAM], cwd=tmp_path, env=environment, capture_output=True, text=True
    )
    assert result.stdout.splitlines() == ["pioneer_driver acme_driver", "True", "True", "sensor_field referee"], (
        result.stderr
    )
