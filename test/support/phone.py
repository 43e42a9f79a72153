"""A simulated room, and its walks in the forms that phones' apps write."""

import io
import json
from functools import cache

import numpy as np

from tracking_nodes.core.health import Health
from tracking_nodes.phone.messages import scan_of
from tracking_nodes.phone.simulation import Room, WalkSettings, simulated_trace

ARENA = (0.0, 0.0, 12.0, 12.0)
EPOCH = 1_700_000_000


def scan(time=0.0, **levels):
    return scan_of(time, [(address, level, 0.0, "") for address, level in levels.items()], Health())


@cache
def room(seed=0):
    return Room(ARENA, seed)


@cache
def surveyed_room(seed=0):
    return room(seed).surveyed()


@cache
def walk(seconds=40, seed=0, **values):
    return simulated_trace(WalkSettings(arena=ARENA, **values), room(seed), seconds, np.random.default_rng(seed))


def errors(rows, trace):
    return np.hypot(*(rows[:, 1:3] - trace.true_positions(rows[:, 0])).T)


def competition_text(trace, floor="F2", waypoints_every=4):
    """Sensor by sensor, so out of time order, and starting at `EPOCH`."""

    def lines(kind, rows, scale=1):
        return [f"{ms(row[0])}\tTYPE_{kind}\t" + "\t".join(f"{scale * v:.5f}" for v in row[1:]) + "\t3" for row in rows]

    def ms(time):
        return round(1000 * (EPOCH + time))

    wifi = [
        f"{ms(each.time)}\tTYPE_WIFI\t\t{address}\t{level:.0f}\t2412\t{ms(each.time) - 300}"
        for each in trace.scans
        for address, level in zip(each.addresses, each.levels, strict=True)
    ]
    motion = lines("ACCELEROMETER", trace.accelerometer) + lines("GYROSCOPE", trace.gyroscope)
    rest = lines("MAGNETIC_FIELD", trace.magnetometer, 1e6)
    rest += lines("WAYPOINT", trace.waypoints[::waypoints_every]) if waypoints_every else []
    return "\n".join([f"#\tSiteName:杭州\tFloorName:{floor}", *wifi, *motion, *rest, ""])


def pushes(trace, device="pixel"):
    """Sensor Logger's JSON, a second at a time."""
    sensors = (("totalacceleration", trace.accelerometer, 1), ("gyroscope", trace.gyroscope, 1))
    for second in range(int(trace.duration)):
        payload = [
            {
                "name": name,
                "time": round((EPOCH + time) * 1e9),
                "values": {"x": scale * x, "y": scale * y, "z": scale * z},
            }
            for name, rows, scale in (*sensors, ("magnetometer", trace.magnetometer, 1e6))
            for time, x, y, z in rows[np.floor(rows[:, 0] + 1e-9) == second].tolist()
        ]
        yield json.dumps({"deviceId": device, "sessionId": "s", "messageId": second, "payload": payload})


def termux(heard, ssid="lab"):
    readings = zip(heard.addresses, heard.levels.tolist(), strict=True)
    return json.dumps(
        [{"bssid": a, "frequency_mhz": 2412, "rssi": v, "ssid": ssid, "timestamp": 5} for a, v in readings]
    )


def scan_at(x, y, seed=0, room_seed=0):
    return room(room_seed).scan(0.0, complex(x, y), 0.0, np.random.default_rng(seed))


def turned_photo():
    """A JPEG whose pixels are dark on the left. Its EXIF data turns it, so that it is dark at the top."""
    from PIL import Image

    pixels, exif = np.full((32, 64), 255, np.uint8), Image.Exif()
    pixels[:, :32], exif[0x0112] = 0, 6
    Image.fromarray(pixels).save(photo := io.BytesIO(), "JPEG", exif=exif)
    return photo.getvalue()
