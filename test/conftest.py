import importlib.util
import json
import os
import shutil
from pathlib import Path

import pytest
from hypothesis import settings

from tracking_nodes.runtime.loopback import claim_domain, loopback_variables

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")

os.environ.update(loopback_variables())
os.environ.pop("ROS_DOMAIN_ID", None)
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

ROOT = Path(__file__).resolve().parents[1]


@pytest.fixture(scope="session")
def shared_data():
    folder = ROOT.parent / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the real logs are not beside the checkout, in ../shared/data")
    return folder


@pytest.fixture
def tracking(tmp_path, monkeypatch, capsys):
    """Runs the command in this process, in an empty folder. Returns its summary, or its error line if `code` is 2."""
    from tracking_nodes.cli import main

    monkeypatch.chdir(tmp_path)

    def run(*words, code=0):
        capsys.readouterr()
        with pytest.raises(SystemExit) as ending:
            main([str(word) for word in words])
        printed = capsys.readouterr()
        assert ending.value.code == code, printed.err
        if code:
            return printed.err.strip().splitlines()[-1]
        report = Path(printed.out.rpartition("Report: ")[2].strip())
        return json.loads((report.parent / "summary.json").read_text()) if "Report: " in printed.out else printed.out

    return run


@pytest.fixture
def ros_domain(monkeypatch):
    """A DDS domain on loopback for this test alone; child processes inherit it."""
    if importlib.util.find_spec("rclpy") is None:
        pytest.skip("rclpy is not installed")
    domain, claim = claim_domain()
    monkeypatch.setenv("ROS_DOMAIN_ID", str(domain))
    with claim:
        yield domain


@pytest.fixture
def probe(ros_domain):
    """A node of the test's own, to talk to the nodes under test."""
    from support.probe import Probe

    with Probe(ros_domain) as node:
        yield node


@pytest.fixture
def page():
    """A Playwright page in headless Chromium. A script error on it fails the test."""
    playwright = pytest.importorskip("playwright.sync_api")
    chromium = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if chromium is None:
        pytest.skip("Chromium is not installed")
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=chromium, args=["--disable-quic"])
        opened, errors = browser.new_page(), []
        opened.on("pageerror", errors.append)
        yield opened
        browser.close()
    assert not errors
