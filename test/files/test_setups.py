import pytest

from tracking_nodes.core.health import Health
from tracking_nodes.files.setups import Setup
from tracking_nodes.localization.settings import FilterSettings

VERSION_1 = '{"version": 1, "settings": {"range_sigma": 0.2}, "beacons": {"A": [1.0, 2.0, 3.0]}, "tags": {}}'


def test_version_1_is_written_without_paths_and_read_back():
    setup, health = Setup.of(FilterSettings(range_sigma=0.2, beacons="map.csv"), {"A": (1.0, 2.0, 3.0)}), Health()
    assert setup.to_text() == VERSION_1
    assert Setup.from_text(VERSION_1, health) == setup
    assert not health.warnings


@pytest.mark.parametrize("text", ["", "[1]", '{"version": 2, "settings": {}}', '{"version": 1, "settings": 3}'])
def test_a_setup_that_cannot_be_read_draws_a_warning(text):
    health = Health()
    assert Setup.from_text(text, health) == Setup()
    assert health.warnings
