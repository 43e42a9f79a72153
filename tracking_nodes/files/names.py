"""Names of beacons, listeners and sensors, which spreadsheets respell."""

import re
import unicodedata
from collections.abc import Collection

LONGEST_NAME = 100
_WHOLE_NUMBER = re.compile(r"(-?\d+)[.,]0+")
_LEADING_ZEROS = re.compile(r"^0+(?=\d+$)")


def clean_name(text: str) -> str:
    """A name without the spaces around it, and `1.0` as `1`. Leading zeros stay: radios' addresses have them."""
    name = unicodedata.normalize("NFC", text).replace("\u00a0", " ").strip()
    whole = _WHOLE_NUMBER.fullmatch(name)
    return whole[1] if whole else name


def resolve_name(name: str, known: Collection[str]) -> str:
    """The one `known` name that differs from `name` only in letter case, leading zeros or a `.0`; else `name`."""
    if name in known:
        return name
    loose = _loose(name)
    matches = [each for each in known if _loose(each) == loose]
    return matches[0] if len(matches) == 1 else name


def _loose(name: str) -> str:
    return _LEADING_ZEROS.sub("", clean_name(name).casefold())
