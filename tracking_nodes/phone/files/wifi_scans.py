"""Wi-Fi scans as `termux-wifi-scaninfo`, `iw dev … scan` and `nmcli -t … dev wifi list` print them."""

import json
import math
import re
from typing import Any

from tracking_nodes.core.errors import InputError
from tracking_nodes.core.health import Health
from tracking_nodes.phone.messages import Scan, scan_of

Reading = tuple[str, float, float, str]
"""Address, level in dBm, age in seconds, SSID."""

LONGEST_TEXT = 128
JSON_START = re.compile(r'\s*(\[\s*[{\]]|\{\s*")')
_IW_START = re.compile(r"BSS ((?:\w\w:){5}\w\w) ?(?=\(on |$)", re.MULTILINE)
_IW_LEVEL = re.compile(r"^[ \t]+signal: (-?\d+(?:\.\d+)?)( dBm|/100)", re.MULTILINE)
_IW_AGE = re.compile(r"^[ \t]+last seen: (\d+) ms ago", re.MULTILINE)
_IW_NAME = re.compile(r"^[ \t]+SSID: (.*)", re.MULTILINE)
_NMCLI = re.compile(r"(?:(.*):)?((?:[0-9a-f]{2}\\?:){5}[0-9a-f]{2}):(\d{1,3})", re.IGNORECASE)


def parse_json(text: str) -> Any:
    try:
        return json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"the body is not valid JSON ({error}); send it whole and unchanged") from None


def number(value: object) -> float:
    """A JSON value as a number; NaN if it is none."""
    try:
        return float(value) if isinstance(value, int | float | str) and not isinstance(value, bool) else math.nan
    except (ValueError, OverflowError):
        return math.nan


def words(value: object) -> str:
    """A JSON value as short text that any encoder accepts; empty if it is not text."""
    return value[:LONGEST_TEXT].encode(errors="replace").decode() if isinstance(value, str) else ""


def parse_scan(text: str, time: float, health: Health) -> Scan:
    """A scan in any of the three forms."""
    text = text.lstrip("\ufeff").replace("\r\n", "\n")
    if JSON_START.match(text):
        readings = _termux(parse_json(text))
    elif _IW_START.match(text.lstrip()):
        readings = _iw(text)
    else:
        readings = _nmcli(text, health)
    scan = scan_of(time, readings, health)
    if not scan.addresses:
        raise InputError(
            "the scan holds no access point; switch Wi-Fi and location on, and send the output of "
            "termux-wifi-scaninfo, 'iw dev wlan0 scan' or 'nmcli -t -f BSSID,SIGNAL dev wifi list'"
        )
    return scan


def _termux(content: Any) -> list[Reading]:
    if isinstance(content, dict):
        reason = words(content.get("API_ERROR") or content.get("error")) or "no list of access points"
        raise InputError(f"the phone could not scan ({reason}); switch location on and allow it for Termux:API")
    entries = [each if isinstance(each, dict) else {} for each in content]
    # Stamps are microseconds since the phone started, so ages count from the newest.
    seen = [number(each.get("timestamp")) / 1e6 for each in entries]
    newest = max(filter(math.isfinite, seen), default=0.0)
    return [
        (words(each.get("bssid")), number(each.get("rssi")), newest - stamp, words(each.get("ssid")))
        for each, stamp in zip(entries, seen, strict=True)
    ]


def _from_percent(signal: float) -> float:
    return 0.6 * signal - 100 if signal <= 100 else math.nan


def _iw(text: str) -> list[Reading]:
    readings = []
    # An SSID may itself look like the start of an entry.
    starts = [each for each in _IW_START.finditer(text) if "SSID: " not in _line_before(text, each.start())]
    for start, end in zip(starts, [*(each.start() for each in starts[1:]), len(text)], strict=True):
        signal, age, name = (pattern.search(text, start.end(), end) for pattern in (_IW_LEVEL, _IW_AGE, _IW_NAME))
        level = math.nan if not signal else float(signal[1]) if signal[2] == " dBm" else _from_percent(float(signal[1]))
        readings.append((start[1], level, float(age[1]) / 1000 if age else 0.0, words(name and name[1])))
    return readings


def _line_before(text: str, position: int) -> str:
    return text[max(0, position - 200) : position].rpartition("\n")[2]


def _nmcli(text: str, health: Health) -> list[Reading]:
    readings = []
    for line in filter(None, map(str.strip, text.split("\n"))):
        if found := _NMCLI.fullmatch(line[:500]):
            name = re.sub(r"\\(.)", r"\1", found[1] or "")
            readings.append((found[2].replace("\\", ""), _from_percent(float(found[3])), 0.0, words(name)))
        else:
            health.count("garbled lines of a scan")
    return readings
