"""The map file: areas with their surveys and floor plans, in SQLite."""

import hashlib
import math
import sqlite3
import zlib
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from tracking_nodes.core.errors import InputError, unknown
from tracking_nodes.core.settings import Settings, setting
from tracking_nodes.files.names import LONGEST_NAME
from tracking_nodes.phone.area import Area, Plan
from tracking_nodes.phone.files.floor_plans import is_turned, read_picture
from tracking_nodes.phone.messages import Scan
from tracking_nodes.phone.survey import Fingerprint, Survey, point_of

SCHEMA_VERSION = 1
APPLICATION_ID = int.from_bytes(b"TNRM", "big")
FIRST_AREA = "main"
TAP = "tap"
"""The name of a survey that is one fingerprint from the page."""

_READING = np.dtype([("access_point", "<i4"), ("level", "<f4"), ("age", "<f4")])
_POINT = np.dtype("<c16")
_SCHEMA = (
    "CREATE TABLE areas (name TEXT PRIMARY KEY)",
    "CREATE TABLE access_points (id INTEGER PRIMARY KEY, address TEXT NOT NULL UNIQUE, ssid TEXT NOT NULL)",
    """CREATE TABLE surveys (
        id INTEGER PRIMARY KEY AUTOINCREMENT, area TEXT NOT NULL REFERENCES areas, name TEXT NOT NULL,
        digest BLOB NOT NULL, path BLOB NOT NULL, legs BLOB NOT NULL, UNIQUE (area, digest))""",
    """CREATE TABLE fingerprints (
        survey INTEGER NOT NULL REFERENCES surveys ON DELETE CASCADE, time REAL,
        x REAL NOT NULL, y REAL NOT NULL, floor INTEGER NOT NULL, compass REAL, readings BLOB NOT NULL)""",
    """CREATE TABLE plans (
        area TEXT NOT NULL REFERENCES areas, floor INTEGER NOT NULL,
        x_min REAL NOT NULL, y_min REAL NOT NULL, x_max REAL NOT NULL, y_max REAL NOT NULL,
        picture BLOB NOT NULL, mask_columns INTEGER NOT NULL, mask BLOB NOT NULL, PRIMARY KEY (area, floor))""",
    f"PRAGMA application_id = {APPLICATION_ID}",
    f"PRAGMA user_version = {SCHEMA_VERSION}",
)


@dataclass(frozen=True)
class AreaChoice(Settings):
    area: str = setting("", "", "which of the map's areas, if it has several")


def read_area(path: Path, name: str) -> Area:
    store = RadioStore(path)
    return store.load(store.choose(name))


class RadioStore:
    """Each call is one transaction, and is on the disk when it returns. Any thread or process may call."""

    def __init__(self, path: Path, create: bool = False) -> None:
        self.path = path
        if not (create or path.is_file()):
            raise InputError(f"there is no map at {path}; build one with 'tracking phone map SURVEY --map FILE'")
        if create:
            path.parent.mkdir(parents=True, exist_ok=True)
        with self._transaction(write=create and not (path.is_file() and path.stat().st_size)) as database:
            if not database.execute("SELECT 1 FROM sqlite_master").fetchone():
                if not create:
                    raise InputError(f"the map {path} is empty; fill it with 'tracking phone map SURVEY --map FILE'")
                for statement in _SCHEMA:
                    database.execute(statement)
            if database.execute("PRAGMA application_id").fetchone()[0] != APPLICATION_ID:
                raise InputError(f"{path} is some other database, not a radio map; choose another file")
            if (version := database.execute("PRAGMA user_version").fetchone()[0]) != SCHEMA_VERSION:
                raise InputError(f"{path} has schema {version}, and this release reads {SCHEMA_VERSION}; upgrade it")

    @contextmanager
    def _transaction(self, write: bool = False) -> Iterator[sqlite3.Connection]:
        try:
            with closing(sqlite3.connect(self.path, timeout=30, isolation_level=None)) as database:
                database.execute("PRAGMA foreign_keys = ON")
                database.execute("PRAGMA synchronous = FULL")
                database.execute("BEGIN IMMEDIATE" if write else "BEGIN")
                yield database
                database.execute("COMMIT")
        except sqlite3.Error as error:
            raise InputError(f"cannot use {self.path} as a radio map ({error}); check the file and the disk") from None

    def areas(self) -> list[str]:
        with self._transaction() as database:
            return [name for (name,) in database.execute("SELECT name FROM areas ORDER BY rowid")]

    def choose(self, name: str, may_be_new: bool = False) -> str:
        """The named area or, for an empty name, the only one."""
        areas = self.areas()
        if name and name not in areas and not may_be_new:
            raise unknown("area", name, areas)
        if not name and len(areas) > 1:
            raise InputError(f"{self.path} holds the areas {', '.join(areas)}; choose one with area:=NAME")
        return name or (areas or [FIRST_AREA])[0]

    def add(self, area: str, surveys: Iterable[Survey] = (), plans: dict[int, Plan] | None = None) -> list[int]:
        """Add to an area, which may be new. Returns the surveys' numbers, without those that it held already."""
        if not (0 < len(area.strip()) == len(area) <= LONGEST_NAME and area.isprintable()):
            raise InputError(
                f"{area[:40]!r} cannot name an area; use 1 to {LONGEST_NAME} letters, without outer spaces"
            )
        with self._transaction(write=True) as database:
            database.execute("INSERT OR IGNORE INTO areas VALUES (?)", (area,))
            known = dict(database.execute("SELECT address, id FROM access_points"))
            numbers = [_insert(database, area, survey, known) for survey in surveys]
            for floor, plan in (plans or {}).items():
                mask = np.empty((0, 0), bool) if plan.walkable is None else plan.walkable
                row = area, floor, *plan.bounds, plan.picture, mask.shape[1], zlib.compress(mask.tobytes())
                database.execute("INSERT OR REPLACE INTO plans VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)", row)
        return [number for number in numbers if number is not None]

    def remove_tap(self, area: str, number: int) -> bool:
        with self._transaction(write=True) as database:
            query = "DELETE FROM surveys WHERE area = ? AND id = ? AND name = ?"
            return database.execute(query, (area, number, TAP)).rowcount > 0

    def remove_point(self, area: str, floor: int, x: float, y: float) -> int:
        """Remove the fingerprints of that `point_of`, whichever survey they came from. Returns how many there were."""
        with self._transaction(write=True) as database:
            query = (
                "SELECT f.rowid, x, y FROM fingerprints AS f JOIN surveys ON survey = id WHERE area = ? AND floor = ?"
            )
            rows = [(row,) for row, *at in database.execute(query, (area, floor)) if point_of(*at) == point_of(x, y)]
            database.executemany("DELETE FROM fingerprints WHERE rowid = ?", rows)
            database.execute(
                "DELETE FROM surveys WHERE area = ? AND id NOT IN (SELECT survey FROM fingerprints)", (area,)
            )
        return len(rows)

    def stamp(self) -> tuple[int, int] | None:
        """Changes when any process writes the map."""
        with suppress(OSError):
            return (status := self.path.stat()).st_mtime_ns, status.st_size
        return None

    def load(self, area: str) -> Area:
        with self._transaction() as database:
            try:
                return Area(area, _surveys(database, area), _plans(database, area))
            except (ValueError, TypeError, KeyError, zlib.error):
                raise InputError(f"the map {self.path} is damaged; build it again from its surveys") from None


def _storable(text: str) -> str:
    return text.encode(errors="replace").decode()


def _insert(database: sqlite3.Connection, area: str, survey: Survey, known: dict[str, int]) -> int | None:
    rows, digest = [], hashlib.sha256()
    for each in survey.fingerprints:
        scan = each.scan
        for at, address in enumerate(scan.addresses):
            if address not in known:
                known[address] = len(known)
                ssid = scan.names[at] if at < len(scan.names) else ""
                database.execute(
                    "INSERT INTO access_points VALUES (?, ?, ?)", (known[address], address, _storable(ssid))
                )
        readings = np.empty(len(scan.addresses), _READING)
        readings["access_point"] = [known[address] for address in scan.addresses]
        readings["level"], readings["age"] = scan.levels, scan.ages
        rows.append((scan.time, each.x, each.y, each.floor, each.compass, readings.tobytes()))
        digest.update(np.array(rows[-1][:4]).tobytes() + rows[-1][5])
    shapes = (points.astype(_POINT).tobytes() for points in (survey.path, survey.legs))
    row = area, _storable(survey.name), digest.digest(), *shapes
    cursor = database.execute("INSERT OR IGNORE INTO surveys VALUES (NULL, ?, ?, ?, ?, ?)", row)
    if not cursor.rowcount:
        return None
    database.executemany(
        "INSERT INTO fingerprints VALUES (?, ?, ?, ?, ?, ?, ?)", [(cursor.lastrowid, *r) for r in rows]
    )
    return cursor.lastrowid


def _surveys(database: sqlite3.Connection, area: str) -> list[Survey]:
    addresses = dict(database.execute("SELECT id, address FROM access_points"))
    fingerprints = defaultdict(list)
    query = "SELECT f.* FROM fingerprints AS f JOIN surveys ON survey = id WHERE area = ? ORDER BY f.rowid"
    for survey, time, x, y, floor, compass, blob in database.execute(query, (area,)):
        readings = np.frombuffer(blob, _READING)
        heard = tuple(map(addresses.__getitem__, readings["access_point"].tolist()))
        scan = Scan(math.nan if time is None else time, heard, readings["level"], readings["age"])
        fingerprints[survey].append(Fingerprint(scan, x, y, floor, math.nan if compass is None else compass))
    rows = database.execute("SELECT id, name, path, legs FROM surveys WHERE area = ? ORDER BY id", (area,))
    return [
        Survey(
            name, tuple(fingerprints[number]), np.frombuffer(path, _POINT), np.frombuffer(legs, _POINT).reshape(-1, 2)
        )
        for number, name, path, legs in rows
    ]


def _plans(database: sqlite3.Connection, area: str) -> dict[int, Plan]:
    plans = {}
    for _, floor, *bounds, picture, columns, mask in database.execute("SELECT * FROM plans WHERE area = ?", (area,)):
        walkable = np.frombuffer(zlib.decompress(mask), bool).reshape(-1, columns) if columns else None
        if picture and is_turned(picture):  # an earlier release stored it so, with a mask that was not turned
            picture, walkable = read_picture(picture, f"the picture of floor {floor}")
        plans[floor] = Plan(tuple(bounds), picture, walkable)
    return plans
