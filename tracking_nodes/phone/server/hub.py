"""The areas and phones that a server holds. One thread calls it; times are seconds on the server's clock."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from tracking_nodes.core.errors import InputError, unknown
from tracking_nodes.core.health import Health
from tracking_nodes.phone.area import Area, Plan
from tracking_nodes.phone.files.radio_store import TAP, RadioStore
from tracking_nodes.phone.files.sensor_logger import PushStream, parse_batch
from tracking_nodes.phone.files.wifi_scans import parse_scan
from tracking_nodes.phone.fingerprinting import repeats
from tracking_nodes.phone.locator import Locator
from tracking_nodes.phone.messages import Sample, Scan
from tracking_nodes.phone.settings import LocatorSettings
from tracking_nodes.phone.survey import Fingerprint, Survey
from tracking_nodes.web.checks import Refusal

MOST_PHONES = 32
MOST_AREAS = 100
FORGET_AFTER_S = 300.0
FRESH_SCAN_S = 5.0
"""A tap takes a scan of at most this age, since an older one may be from elsewhere."""
_MOST_DOTS = 3000
_CLEARLY_MORE = 1.5


@dataclass
class Phone:
    name: str
    health: Health
    stream: PushStream
    client: str = ""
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
        self._areas = {name: self.store.load(name) for name in self.store.areas()}

    def _area(self, name: str) -> Area:
        if name not in self._areas:
            raise Refusal(404, str(unknown("area", name, self._areas)))
        return self._areas[name]

    def _phone(self, sender: Sender, device: str, now: float) -> Phone:
        """A scan without a name belongs to the phone that last pushed from the same address."""
        if sender.area:
            self._area(sender.area)
        self.phones = {name: each for name, each in self.phones.items() if now - each.heard < FORGET_AFTER_S}
        neighbours = sorted((each.heard, name) for name, each in self.phones.items() if each.client == sender.client)
        name = sender.phone or device or (neighbours[-1][1] if neighbours else sender.client)
        if name not in self.phones:
            if len(self.phones) >= MOST_PHONES:
                raise Refusal(429, f"the server follows {MOST_PHONES} phones already; stop one and wait five minutes")
            health = Health()
            self.phones[name] = Phone(name, health, PushStream(health), area=next(iter(self._areas), ""))
        phone = self.phones[name]
        phone.client, phone.heard = sender.client, now
        if sender.area:
            self._move(phone, sender.area)
            phone.area_given = True
        return phone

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
        self._areas[name] = self.store.load(name)
        self._restart([phone for phone in self.phones.values() if phone.area == name])

    def _describe(self, phone: Phone, now: float) -> dict[str, Any]:
        warnings = list(phone.health.warnings.values())
        if not (phone.area and self._areas[phone.area].fingerprints):
            warnings.append("the radio map is empty; record fingerprints in survey mode")
        if phone.scan is None:
            warnings.append("no Wi-Fi scan has arrived; post one to /scan")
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
        phones = [self._describe(each, now) for each in self.phones.values() if now - each.heard < FORGET_AFTER_S]
        areas = [{"name": name, "fingerprints": len(area.fingerprints)} for name, area in self._areas.items()]
        return {"areas": areas, "phones": phones}

    def floors(self, name: str) -> list[dict[str, Any]]:
        """What the page draws of an area."""
        area, floors = self._area(name), []
        for floor in area.floors:
            spots = sorted({(round(each.x, 1), round(each.y, 1)) for each in area.fingerprints if each.floor == floor})
            plan = area.plans.get(floor)
            floors.append(
                {
                    "floor": floor,
                    "bounds": area.bounds(floor),
                    "picture_bounds": plan.bounds if plan and plan.picture else None,
                    "spots": spots[:: len(spots) // _MOST_DOTS + 1],
                }
            )
        return floors

    def picture(self, name: str, floor: int) -> bytes:
        plan = self._area(name).plans.get(floor)
        if not (plan and plan.picture):
            raise Refusal(404, "this floor has no picture; add one with 'tracking phone map plan:=FILE'")
        return plan.picture

    def create_area(self, name: str, width: float, height: float) -> None:
        if name in self._areas or len(self._areas) >= MOST_AREAS:
            raise Refusal(409, f"the name is taken, or there are {MOST_AREAS} areas; choose another name or map file")
        if not (1 <= width <= 2000 and 1 <= height <= 2000):
            raise InputError("an area's width and height are 1 to 2000 m; give both")
        self.store.add(name, plans={0: Plan((0.0, 0.0, width, height))})
        self._reload(name)
        for phone in self.phones.values():
            phone.area = phone.area or name

    def record(self, name: str, phone_name: str, x: float, y: float, floor: int, now: float) -> int:
        """Store the phone's latest scan as a fingerprint, and return its number once it is on the disk."""
        area, phone = self._area(name), self.phones.get(phone_name)
        if phone is None:
            raise Refusal(404, "no such phone sends scans; start its logger first")
        if floor not in area.floors:
            raise unknown("floor", floor, map(str, area.floors))
        x_min, y_min, x_max, y_max = area.bounds(floor)
        if not (x_min <= x <= x_max and y_min <= y <= y_max):
            raise InputError("that place is outside the area; tap inside the plan")
        if phone.scan is None or phone.scan_recorded or now - phone.scan.time > FRESH_SCAN_S:
            raise Refusal(409, "waiting for a new Wi-Fi scan; stand still")
        numbers = self.store.add(name, [Survey(TAP, (Fingerprint(phone.scan, x, y, floor, phone.compass),))])
        phone.scan_recorded, phone.area, phone.area_given = True, name, True
        if not numbers:
            raise Refusal(409, "that fingerprint is stored already; waiting for a new Wi-Fi scan")
        self._reload(name)
        return numbers[0]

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
