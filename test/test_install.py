"""The package outside its checkout: from a wheel, and from colcon."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tracking_nodes.runtime.environment import build_environment

ROOT = Path(__file__).resolve().parents[1]


def run(*command, **options):
    return subprocess.run(list(map(str, command)), capture_output=True, text=True, check=False, **options)


@pytest.fixture
def source(tmp_path):
    """A copy, because both builders write beside their sources."""
    return shutil.copytree(ROOT, tmp_path / "src" / "tracking_nodes", ignore=shutil.ignore_patterns(".*", "results"))


def test_a_wheel_works_without_ros_and_launch_names_the_remedy(source, tmp_path):
    pip = sys.executable, "-m", "pip"
    built = run(*pip, "wheel", "--no-deps", "--no-build-isolation", "--no-index", "-w", tmp_path, source)
    assert built.returncode == 0, built.stderr
    site = tmp_path / "site"
    assert run(*pip, "install", "--no-deps", "--no-index", "--target", site, *tmp_path.glob("*.whl")).returncode == 0
    shutil.rmtree(source)

    def tracking(*words):
        program = "import sys; sys.modules['rclpy'] = None; from tracking_nodes.cli import main; main()"
        return run(sys.executable, "-c", program, *words, cwd=tmp_path, env=os.environ | {"PYTHONPATH": str(site)})

    simulated = tracking("simulate", "sensor_network", "duration:=5", "--out", "run")
    assert simulated.returncode == 0, simulated.stderr
    assert json.loads((tmp_path / "run" / "summary.json").read_text())["mean_active"] > 0
    refused = tracking("launch", "pursuit")
    assert refused.returncode == 2
    assert "tracking_nodes[ros]" in refused.stderr


def test_help_imports_nothing_heavy():
    program = "from tracking_nodes.cli import main; main(['--help'])"
    result = run(sys.executable, "-X", "importtime", "-c", program)
    imported = {line.rpartition("|")[2].strip() for line in result.stderr.splitlines()}
    assert "simulate" in result.stdout
    assert "click" in imported
    assert not imported & {"numpy", "scipy", "numba", "matplotlib", "rich", "rclpy", "aiohttp"}


@pytest.mark.skipif(not Path(sys.prefix, "share", "ament_cmake").is_dir(), reason="ROS does not come from wheels here")
@pytest.mark.timeout(900)  # it compiles the messages
def test_colcon_installs_messages_nodes_and_launch_files(source, tmp_path, ros_domain):
    if not shutil.which("colcon"):
        pytest.skip("colcon is not installed")
    environment = build_environment(tmp_path / "wheels") | {"PYTHONPATH": ""}
    built = run("colcon", "build", "--base-paths", "src", cwd=tmp_path, env=environment)
    assert built.returncode == 0, built.stdout + built.stderr
    shutil.rmtree(source)
    install = tmp_path / "install" / "tracking_nodes"
    assert (install / "share" / "tracking_nodes" / "launch" / "pursuit.launch.py").is_file()
    script = f". install/setup.bash && {install}/lib/tracking_nodes/referee --ros-args -p duration:=0.5"
    node = run("bash", "-c", script, cwd=tmp_path, env=environment, timeout=120)
    assert node.returncode == 0, node.stderr


def test_package_xml_names_no_key_that_apt_lacks_and_pip_brings_the_rest():
    """Ubuntu 24.04 has no python3-numba, and refuses the keys that end in -pip."""
    keys = set(re.findall(r"depend>([\w-]+)</", (ROOT / "package.xml").read_text()))
    assert not [key for key in keys if key.endswith("-pip") or "numba" in key]
    required = set(re.findall(r"(?m)^[a-z0-9]+", (ROOT / "requirements" / "base.txt").read_text()))
    from_apt = {key.removeprefix("python3-") for key in keys} | {"pillow", "pyserial", "pyyaml"}
    assert required - from_apt == {"numba", "llvmlite", "coverage", "optuna", "rosbags", "backports", "lz4"}


@pytest.mark.parametrize(
    ("missing", "module", "arguments"),
    [("optuna", "cli", "['tune', 'log']"), ("rosbags", "ros.process", "'guard', []"), ("click", "cli", "")],
)
def test_a_missing_package_gives_one_line_with_the_remedy(tmp_path, missing, module, arguments):
    program = (
        f"import sys; sys.modules['{missing}'] = None; from tracking_nodes.core.dependencies import entry_point; "
        f"entry_point('tracking_nodes.{module}', 'venv')({arguments})"
    )
    if missing == "optuna":
        (tmp_path / "log").mkdir()
        (tmp_path / "log" / "beacons.csv").write_text("beacon,x,y\na,0,0\nb,4,0\nc,0,3\n")
        rows = (
            f"{step},{name},{distance}\n"
            for step in range(200)
            for name, distance in zip("abc", (5, 3, 4), strict=True)
        )
        (tmp_path / "log" / "ranges.csv").write_text("time,beacon,range\n" + "".join(rows))
    result = run(sys.executable, "-c", program, cwd=tmp_path)
    assert result.returncode == 2
    assert "Traceback" not in result.stderr
    assert re.search(f"{missing} is missing; run: python3 -m venv --system-site-packages venv && ", result.stderr)


def test_a_package_that_fails_while_it_is_imported_gives_one_line_with_the_remedy(tmp_path):
    """As numba does beside Ubuntu's coverage 7.4.4."""
    (site := tmp_path / "dist-packages").mkdir()
    (site / "coverage.py").write_text("types = None\n")
    program = (
        f"import sys; sys.path.insert(0, '{site}'); from tracking_nodes.core.dependencies import entry_point; "
        "entry_point('tracking_nodes.cli', 'venv')(['simulate', 'localization'])"
    )
    result = run(sys.executable, "-c", program, cwd=tmp_path)
    assert result.returncode == 2
    assert re.fullmatch(
        r"error: the Python package numba cannot be imported .* -r \S+base.txt 'numpy<2'\n", result.stderr
    )


def test_every_package_that_is_imported_is_required():
    graph = pytest.importorskip("grimp").build_graph("tracking_nodes", include_external_packages=True, cache_dir=None)
    imported = {module.partition(".")[0] for module in graph.modules} - sys.stdlib_module_names
    listed = "".join(
        file.read_text() for file in (ROOT / "requirements").glob("*.txt") if file.stem not in ("pins", "test")
    )
    named = set(re.findall(r"(?m)^[a-z0-9-]+", listed)) | set(
        re.findall(r"depend>(\w+)</", (ROOT / "package.xml").read_text())
    )
    spelled = {
        "PIL": "pillow",
        "serial": "pyserial",
        "yaml": "pyyaml",
        "rattler": "py-rattler",
        "compression": "backports",
    }
    # Gazebo's own bindings come with `./run install gazebo`.
    assert {spelled.get(each, each) for each in imported} - named <= {"tracking_nodes", "gz"}
