"""The areas and phones that a server holds. One thread calls it; times are seconds on the server's clock."""

import math
import secrets
import zlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any
from urllib.parse import quote

import numpy as np

from tracking_nodes.core.errors import InputError, unknown
from tracking_nodes.core.health import Health
from tracking_nodes.phone.area import Area, Plan
from tracking_nodes.phone.files.floor_plans import read_picture
from tracking_nodes.phone.files.radio_store import TAP, RadioStore
from tracking_nodes.phone.files.sensor_logger import PushStream, parse_batch
from tracking_nodes.phone.files.wifi_scans import parse_scan
from tracking_nodes.phone.fingerprinting import repeats
from tracking_nodes.phone.grid import Bounds
from tracking_nodes.phone.locator import Locator
from tracking_nodes.phone.messages import Sample, Scan
from tracking_nodes.phone.server.taps import Taps
from tracking_nodes.phone.settings import LocatorSettings
from tracking_nodes.phone.survey import FARTHEST_M, Fingerprint, Survey
from tracking_nodes.web.checks import Refusal

MOST_PHONES = 32
MOST_AREAS = 100
FORGET_AFTER_S = 300.0
FRESH_SCAN_S = 5.0
"""A tap takes a scan of at most this age, since an older one may be from elsewhere."""
_MOST_DOTS = 10_000
_HIGHEST_FLOOR = 999
_CLEARLY_MORE = 1.5


@dataclass
class Phone:
    name: str
    health: Health
    stream: PushStream
    client: str = ""
    device: str = ""
    heard: float = 0.0
    area: str = ""
    area_given: bool = False
    locator: Locator | None = None
    scan: Scan | None = None
    scan_recorded: bool = False
    compass: float = math.nan


@dataclass(frozen=True)
class Sender:
    """Who uploads: the network address, and the phone's and area's names if the URL has them."""

    client: str
    phone: str = ""
    area: str = ""


@dataclass
class Hub:
    store: RadioStore
    settings: LocatorSettings
    phones: dict[str, Phone] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self._areas: dict[str, Area] = {}
        self._revisions: dict[str, str] = {}
        self._stamp: tuple[int, int] | None = None
        self._taps = Taps()
        self._follow_file()

    def _follow_file(self) -> None:
        """Take up what a command has written to the map."""
        if (stamp := self.store.stamp()) not in (self._stamp, None):
            for name in self.store.areas():
                self._reload(name)
            self._stamp = stamp

    def _area(self, name: str) -> Area:
        self._follow_file()
        if name not in self._areas:
            raise Refusal(404, str(unknown("area", name, self._areas)))
        return self._areas[name]

    def _phone(self, sender: Sender, device: str, now: float) -> Phone:
        self._follow_file()
        if sender.area:
            self._area(sender.area)
        self.phones = {name: each for name, each in self.phones.items() if now - each.heard < FORGET_AFTER_S}
        name = sender.phone or self._name_of_nameless(sender.client, device)
        if name not in self.phones and sender.client in self.phones:
            # It had only its address for a name, since its scans began first.
            self.phones[name] = self.phones.pop(sender.client)
            self.phones[name].name = name
        if name not in self.phones:
            if len(self.phones) >= MOST_PHONES:
                raise Refusal(429, f"the server follows {MOST_PHONES} phones already; stop one and wait five minutes")
            health = Health()
            self.phones[name] = Phone(name, health, PushStream(health), area=next(iter(self._areas), ""))
        phone = self.phones[name]
        phone.client, phone.device, phone.heard = sender.client, device or phone.device, now
        if sender.area:
            self._move(phone, sender.area)
            phone.area_given = True
        return phone

    def _name_of_nameless(self, client: str, device: str) -> str:
        """Scans and pushes come from two apps. Without a name they belong together if they come from one address."""
        latest_first = sorted(self.phones.values(), key=lambda phone: -phone.heard)
        neighbours = [phone for phone in latest_first if phone.client == client]
        if not device:
            return neighbours[0].name if neighbours else client
        same = [phone for phone in latest_first if phone.device == device]
        only_scanning = [phone for phone in neighbours if not phone.device and phone.name != client]
        return next((phone.name for phone in (*same, *only_scanning)), device)

    def push(self, sender: Sender, body: str, now: float) -> dict[str, Any]:
        skipped = Health()
        batch = parse_batch(body, skipped)
        phone = self._phone(sender, batch.device, now)
        return self._feed(phone, phone.stream.take(batch, now), skipped, now)

    def scan(self, sender: Sender, body: str, now: float) -> dict[str, Any]:
        skipped = Health()
        scan = parse_scan(body, now, skipped)
        return self._feed(self._phone(sender, "", now), [scan], skipped, now)

    def _feed(self, phone: Phone, samples: list[Sample], skipped: Health, now: float) -> dict[str, Any]:
        phone.health.counts.update(skipped.counts)
        for sample in samples:
            if isinstance(sample, Scan) and sample.addresses and not (phone.scan and repeats(phone.scan, sample)):
                phone.scan, phone.scan_recorded = sample, False
                self._find_area(phone, sample)
            if phone.area:
                phone.locator = phone.locator or Locator(self.settings, self._areas[phone.area], phone.health)
                phone.locator.feed(sample)
                phone.compass = phone.locator.step.compass if phone.locator.step else phone.compass
        return self._describe(phone, now)

    def _find_area(self, phone: Phone, scan: Scan) -> None:
        """Move the phone to an area that knows clearly more of the scan's access points."""
        known = {name: len(area.radio_map.known(scan)[0]) for name, area in self._areas.items() if area.fingerprints}
        best = max(known, key=known.__getitem__, default="")
        if best and not phone.area_given and known[best] > _CLEARLY_MORE * known.get(phone.area, 0):
            self._move(phone, best)

    @staticmethod
    def _move(phone: Phone, area: str) -> None:
        if phone.area != area:
            phone.area, phone.locator = area, None

    def _restart(self, phones: list[Phone]) -> None:
        """Begin again from each phone's last scan, so that no marker waits 40 s for the next."""
        for phone in phones:
            phone.locator = Locator(self.settings, self._areas[phone.area], phone.health)
            if phone.scan:
                phone.locator.feed(phone.scan)

    def _reload(self, name: str) -> None:
        """After a change to an area. The tracks in it go on."""
        self._stamp = self.store.stamp()
        self._areas[name], self._revisions[name] = self.store.load(name), secrets.token_hex(4)
        for phone in self.phones.values():
            phone.area = phone.area or name
            if phone.area == name and phone.locator:
                phone.locator.use_area(self._areas[name])
                if phone.scan and phone.locator.fusion.floor is None:
                    phone.locator.feed(phone.scan)
            elif phone.area == name:
                self._restart([phone])

    def _describe(self, phone: Phone, now: float) -> dict[str, Any]:
        warnings = list(phone.health.warnings.values())
        if not (phone.area and self._areas[phone.area].fingerprints):
            warnings.append("the radio map is empty; record fingerprints in survey mode")
        if phone.scan is None:
            warnings.append(f"no Wi-Fi scan has arrived; post one to /scan?phone={quote(phone.name)}")
        if phone.locator is None or phone.locator.step is None:
            warnings.append("no motion samples have arrived, so only Wi-Fi is used")
        position = None
        if phone.locator and (track := phone.locator.fusion.track(now)):
            heading = phone.locator.fusion.heading
            position = {"x": track.x, "y": track.y, "floor": phone.locator.fusion.floor}
            position["heading"] = heading if math.isfinite(heading) else None
            position["covariance"] = track.covariance[:2, :2].tolist()
        return {
            "phone": phone.name,
            "area": phone.area,
            "position": position,
            "silent_s": now - phone.heard,
            "scan_age_s": phone.scan and now - phone.scan.time,
            "access_points": len(phone.scan.addresses) if phone.scan else 0,
            "strongest": _strongest(phone.scan) if phone.scan else [],
            "warnings": warnings,
            "counts": dict(phone.health.counts),
        }

    def state(self, now: float) -> dict[str, Any]:
        self._follow_file()
        phones = [self._describe(each, now) for each in self.phones.values() if now - each.heard < FORGET_AFTER_S]
        areas = [
            {"name": name, "fingerprints": len(area.fingerprints), "revision": self._revisions[name]}
            for name, area in self._areas.items()
        ]
        return {"areas": areas, "phones": phones}

    def floors(self, name: str) -> list[dict[str, Any]]:
        """What the page draws of an area."""
        area, floors = self._area(name), []
        for floor in area.floors:
            spots, plan = area.points(floor), area.plans.get(floor)
            floors.append(
                {
                    "floor": floor,
                    "bounds": area.bounds(floor),
                    "picture_bounds": plan.bounds if plan and plan.picture else None,
                    "picture_checksum": zlib.crc32(plan.picture) if plan else 0,
                    "spots": spots[:: len(spots) // _MOST_DOTS + 1],
                }
            )
        return floors

    def picture(self, name: str, floor: int) -> bytes:
        plan = self._area(name).plans.get(floor)
        if not (plan and plan.picture):
            raise Refusal(
                404, "this floor has no picture; load one under Settings, or with 'tracking phone map plan:=FILE'"
            )
        return plan.picture

    def set_picture(self, name: str, floor: int, bounds: Bounds, data: bytes) -> None:
        self._area(name)
        x_min, y_min, x_max, y_max = bounds
        if not (-FARTHEST_M < x_min < x_max < FARTHEST_M and -FARTHEST_M < y_min < y_max < FARTHEST_M):
            raise InputError("the plan's edges are in the wrong order; give left below right, and bottom below top")
        if abs(floor) > _HIGHEST_FLOOR:
            raise InputError(f"a floor's number is from -{_HIGHEST_FLOOR} to {_HIGHEST_FLOOR}")
        self.store.add(name, plans={floor: Plan(bounds, *read_picture(data, "the picture"))})
        self._reload(name)

    def create_area(self, name: str, width: float, height: float) -> None:
        self._follow_file()
        if name in self._areas or len(self._areas) >= MOST_AREAS:
            raise Refusal(409, f"the name is taken, or there are {MOST_AREAS} areas; choose another name or map file")
        if not (1 <= width <= 2000 and 1 <= height <= 2000):
            raise InputError("an area's width and height are 1 to 2000 m; give both")
        self.store.add(name, plans={0: Plan((0.0, 0.0, width, height))})
        self._reload(name)

    def record(self, name: str, phone_name: str, x: float, y: float, floor: int, now: float, tap_name: str = "") -> int:
        """Store the phone's latest scan as a fingerprint, and return its number once it is on the disk."""
        area, phone = self._area(name), self.phones.get(phone_name)
        if phone is None:
            raise Refusal(404, "no such phone sends scans; start its logger first")
        walked = phone.locator.walked if phone.locator else 0.0
        tap = self._taps.named(name, tap_name, now, walked)
        tap.check(now, walked)
        if tap.number is not None:
            return tap.number
        if floor not in area.floors:
            raise unknown("floor", floor, map(str, area.floors))
        x_min, y_min, x_max, y_max = area.bounds(floor)
        if not (x_min <= x <= x_max and y_min <= y <= y_max):
            raise InputError("that place is outside the area; tap inside the plan")
        if phone.scan is None or phone.scan_recorded or now - phone.scan.time > FRESH_SCAN_S:
            raise Refusal(409, "waiting for a new Wi-Fi scan; stand still")
        numbers = self.store.add(name, [Survey(TAP, (Fingerprint(phone.scan, x, y, floor, phone.compass),))])
        phone.scan_recorded = True
        self._move(phone, name)
        if not numbers:
            raise Refusal(409, "that fingerprint is stored already; waiting for a new Wi-Fi scan")
        tap.number = numbers[0]
        self._reload(name)
        return tap.number

    def cancel(self, name: str, tap_name: str, number: int | None) -> None:
        """Leave nothing of a tap, whether it is stored, waits or has yet to arrive. `number` outlasts a restart."""
        tap = self._taps.named(self._area(name).name, tap_name)
        tap.cancelled = True
        if (number := tap.number or number) and self.store.remove_tap(name, number):
            self._reload(name)

    def remove_point(self, name: str, floor: int, x: float, y: float) -> int:
        if removed := self.store.remove_point(self._area(name).name, floor, x, y):
            self._reload(name)
        return removed

    def forget(self, name: str, number: int) -> None:
        if not self.store.remove_tap(self._area(name).name, number):
            raise Refusal(404, "no tap has that number; it may have been undone already")
        self._reload(name)

    def configure(self, values: Mapping[str, Any]) -> None:
        self.settings = self.settings.updated(values)
        self._restart([phone for phone in self.phones.values() if phone.area])


def _strongest(scan: Scan) -> list[dict[str, Any]]:
    loudest = np.argsort(-scan.levels)[:5]
    return [{"bssid": scan.addresses[at], "ssid": scan.names[at], "level": float(scan.levels[at])} for at in loudest]
