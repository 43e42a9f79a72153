import importlib
import re
import runpy
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from tracking_nodes.runtime.environment import cache_directory

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
README_COMMANDS = [
    shlex.split(line, comments=True)
    for block in re.findall(r"(?s)```sh\n(.*?)```", PAGES[0].read_text())
    for line in block.splitlines()
    if line.startswith("./run") and not line.startswith(("./run test", "./run bench"))
]


@pytest.mark.skipif(Path(sys.prefix).parent != cache_directory(), reason="`./run` would install a second environment")
@pytest.mark.timeout(900)  # it may be the first to compile the kernels
def test_the_readmes_commands_run_in_order(tmp_path):
    (tmp_path / "run").symlink_to(ROOT / "run")
    assert ["./run"] in README_COMMANDS
    for command in README_COMMANDS:
        result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
        assert result.returncode == 0, f"{command}: {result.stderr}"
        if command == ["./run"]:
            assert re.search(r"Captured +yes", result.stdout)
            assert list(tmp_path.glob("results/*/bag/*.mcap"))


def test_generated_pages_are_current():
    pages = runpy.run_path(str(ROOT / "docs" / "generate_reference.py"))["pages"]()
    assert set((ROOT / "docs" / "reference").iterdir()) <= set(pages)
    for path, text in pages.items():
        assert path.read_text() == text, "run: ./run exec python docs/generate_reference.py"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_somewhere(page):
    def anchors(path):
        headings = re.findall(r"(?m)^#+ (.*)", path.read_text())
        return {re.sub(r"[^\w\- ]", "", each.lower()).replace(" ", "-") for each in headings}

    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / file if file else page
        assert target.exists()
        assert not anchor or anchor in anchors(target)


def test_the_promised_python_names_exist():
    section = (ROOT / "docs" / "extending.md").read_text().partition("## The Python names that stay")[2]
    rows = re.findall(r"(?m)^\| `([\w.]+)` \| (.*) \|$", section)
    assert rows
    for module, names in rows:
        if module != "runtime.ros2_launch" or importlib.util.find_spec("launch_ros"):
            imported = importlib.import_module(f"tracking_nodes.{module}")
            assert all(hasattr(imported, name) for name in re.findall(r"`(\w+)`", names.partition(", with")[0]))
