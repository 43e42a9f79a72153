"""On the console: the beacons, and how many each robot hears."""

from functools import lru_cache

from tracking_nodes.core.health import Health
from tracking_nodes.core.records import Ranges, Text
from tracking_nodes.core.scene import Scene, Style
from tracking_nodes.core.tdoa import TDOA_TOPIC, RangeDifferences
from tracking_nodes.core.watch import Watch
from tracking_nodes.files.setups import Setup
from tracking_nodes.files.tables import Positions
from tracking_nodes.localization.log import FILTER_SETUP
from tracking_nodes.localization.settings import is_on_robot

_BEACONS = Style("beacon", "diamonds", 4.5, "#98a2b0")
_HEARD_WITHIN_S = 3.0


@lru_cache(maxsize=64)
def _beacons_in(setup: str) -> Positions:
    """Those that stand in the room."""
    found = Setup.from_text(setup, Health())
    return {} if is_on_robot(str(found.settings.get("beacons_frame", ""))) else found.beacons


def describe(scene: Scene, watch: Watch) -> None:
    beacons: Positions = {}
    for setup in watch.hear(Text, FILTER_SETUP, latched=True):
        beacons |= _beacons_in(setup.record.value)
        scene.fact(setup.owner, "Beacons heard", "none")
    scene.mark(_BEACONS, list(beacons.values()), labels=list(beacons))
    for tdoa in watch.hear(RangeDifferences, TDOA_TOPIC, window=_HEARD_WITHIN_S):
        ends = {end for record in tdoa.records for each in record.differences for end in (each.beacon, each.reference)}
        if ends and tdoa.age <= _HEARD_WITHIN_S:
            scene.fact(tdoa.owner, "Beacons heard", str(len(ends)))
    for ranges in watch.hear(Ranges, "ranges", window=_HEARD_WITHIN_S):
        heard = {each.beacon for record in ranges.records for each in record.ranges}
        if heard and ranges.age <= _HEARD_WITHIN_S:
            scene.fact(ranges.owner, "Beacons heard", str(len(heard)))
