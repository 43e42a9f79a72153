"""Cells that are not plain numbers or plain text, as people and spreadsheets write them."""

import math
import re
from collections.abc import Sequence
from datetime import datetime, timezone

from tracking_nodes.core.errors import InputError

_TYPESET = str.maketrans("−–－．，＋", "---.,+")
_SPACED = re.compile(r"(?<=\d)[ '’\u00a0\u2009\u202f](?=\d{3}(?!\d))")
_COMMA_GROUPS = re.compile(r"[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?")
_POINT_GROUPS = re.compile(r"[-+]?[1-9]\d{0,2}(\.\d{3})+,\d*")
_ISO_TIME = re.compile(r"(\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d)(?:[.,](\d+))? ?(Z|UTC|[-+]\d\d:\d\d)?")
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
    """An ISO 8601 date and time as seconds since 1970, in UTC unless it names a zone; NaN for anything else."""
    found = _ISO_TIME.fullmatch(cell.strip())
    if not found:
        return math.nan
    try:
        moment = datetime.fromisoformat(found[1] + (found[3] if found[3] and ":" in found[3] else ""))
    except ValueError:
        return math.nan
    return moment.replace(tzinfo=moment.tzinfo or timezone.utc).timestamp() + float(f"0.{found[2] or 0}")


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
