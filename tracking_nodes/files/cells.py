"""Cells that are not plain numbers or plain text, as people and spreadsheets write them."""

import math
import re
from collections.abc import Sequence
from datetime import datetime, timedelta, timezone

import numpy as np

from tracking_nodes.core.errors import InputError
from tracking_nodes.core.geometry import Array

_TYPESET = str.maketrans("−–－．，＋", "---.,+")
_SPACED = re.compile(r"(?<=\d)[ '’\u00a0\u2009\u202f](?=\d{3}(?!\d))")
_COMMA_GROUPS = re.compile(r"[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?")
_POINT_GROUPS = re.compile(r"[-+]?[1-9]\d{0,2}(\.\d{3})+,\d*")
_ISO_TIME = re.compile(
    r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)[T _-](\d\d?):(\d\d):(\d\d)(?:[.,:](\d+))? ?(?:Z|UTC|([-+]\d\d):?(\d\d)?)?"
)
_TIME_OF_DAY = re.compile(
    r"(?:\d{1,4}[-/.]\d\d?[-/.]\d{1,4},? +|(\d{1,3}) days?,? )?"
    r"(?:(\d\d?):)?([0-5]?\d):([0-6]\d)(?:[.,](\d+)|:(\d{3,9}))? ?([ap]m)?",
    re.IGNORECASE,
)
DAY_S = 86400
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "'")
_PLAIN_NUMBER = re.compile(r"[-+]?\d+(\.\d+)?")


def formatted_numbers(cells: Sequence[str], points_seen: bool, comma_delimits: bool) -> list[float]:
    """One column's cells that `float` refuses: decimal commas, grouped digits, a typeset minus. NaN for the rest.

    `points_seen` says that the column's other cells have decimal points, which makes `1,234` a thousand and more.
    """
    plain = [_SPACED.sub("", cell.translate(_TYPESET).strip().lstrip("'")) for cell in cells]
    commas = [cell for cell in plain if "," in cell and not math.isnan(_float(cell.replace(",", "").replace(".", "")))]
    grouped = all(_COMMA_GROUPS.fullmatch(cell) for cell in commas)
    if commas and grouped:
        grouped = points_seen or any("." in cell or cell.count(",") > 1 for cell in commas)
        if not grouped and comma_delimits:
            raise InputError(f"the comma in {commas[0]!r} may mark decimals or thousands; write it with a point")
    if grouped:
        return [_float(cell.replace(",", "")) for cell in plain]
    ungrouped = (cell.replace(".", "") if _POINT_GROUPS.fullmatch(cell) else cell for cell in plain)
    return [_float(cell.replace(",", ".")) for cell in ungrouped]


def iso_seconds(cell: str) -> float:
    """A date that begins with its year, and a time, as seconds since 1970; in UTC unless it names a zone. Else NaN."""
    found = _ISO_TIME.fullmatch(cell.strip(" \t[]"))
    if not found:
        return math.nan
    year, month, day, hour, minute, second = map(int, found.groups()[:6])
    ahead = timedelta(hours=int(found[8] or 0), minutes=int((found[8] or "+")[0] + (found[9] or "0")))
    try:
        moment = datetime(year, month, day, hour, minute, second, tzinfo=timezone(ahead))
    except ValueError:
        return math.nan
    return moment.timestamp() + float(f"0.{found[7] or 0}")


def time_of_day(cell: str) -> float:
    """`14:03:00.5`, `2:03:00 PM` or a stopwatch's `03:00.5` in seconds; NaN for anything else.

    A date before it is passed over, since its day cannot be told from its month.
    """
    found = _TIME_OF_DAY.fullmatch(cell.strip(" \t[]'"))
    if not found:
        return math.nan
    days, hours, minutes, seconds = (int(each or 0) for each in found.groups()[:4])
    if found[7]:
        hours = hours % 12 + 12 * (found[7].lower() == "pm")
    return days * DAY_S + hours * 3600 + minutes * 60 + seconds + float(f"0.{found[5] or found[6] or 0}")


def past_midnight(times: Array) -> Array:
    """Times of day in the order written, with a day added at each midnight."""
    return np.unwrap(times, period=DAY_S)


def _float(cell: str) -> float:
    try:
        return float(cell)
    except ValueError:
        return math.nan


def escape_formula(text: str) -> str:
    """Text that a spreadsheet will not run as a formula: it gets the apostrophe that marks text there."""
    return f"'{text}" if text.lstrip(" ").startswith(_FORMULA_STARTS) and not _PLAIN_NUMBER.fullmatch(text) else text


def unescape_formula(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and cell[1:].lstrip(" ").startswith(_FORMULA_STARTS) else cell
