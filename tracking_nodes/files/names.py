"""Matches the names of beacons, listeners and sensors, also where a spreadsheet has changed their spelling."""

import re
import unicodedata
from collections.abc import Collection
from functools import lru_cache

LONGEST_NAME = 100
_WHOLE_NUMBER = re.compile(r"(-?\d+)[.,]0+")
_EXPONENTIAL = re.compile(r"-?\d\.\d+e\+[01]\d")
_ADDRESS = re.compile(r"0x[0-9a-f]+|(?:dw)?([0-9a-f]{4,16})")
_NUMBERED = re.compile(r"(\D*)(\d{1,20})")
_LEADING_ZEROS = re.compile(r"^0+(?=\d+$)")


def clean_name(text: str) -> str:
    """A name without the spaces around it, and `1.0` or `1.0e+00` as `1`. Leading zeros stay, as in an address."""
    name = unicodedata.normalize("NFC", text).replace("\u00a0", " ").strip()
    if _EXPONENTIAL.fullmatch(name) and float(name).is_integer():
        return str(int(float(name)))
    whole = _WHOLE_NUMBER.fullmatch(name)
    return whole[1] if whole else name


def resolve_name(name: str, known: Collection[str]) -> str:
    """The one `known` name that differs only in letter case, leading zeros, a `.0` or its number base; else `name`."""
    if name in known:
        return name
    loose = _loose(name)
    matches = [each for each in known if _loose(each) == loose] or [each for each in known if _one_address(name, each)]
    return matches[0] if len(matches) == 1 else name


def resolve_number(name: str, known: Collection[str]) -> str:
    """Like `resolve_name`; and a bare `3` is `A3`, where the known names differ in nothing but their numbers."""
    name = resolve_name(name, known)
    if name in known or not name.isdecimal():
        return name
    numbered = [_NUMBERED.fullmatch(each) for each in known]
    if not all(numbered) or len({each[1] for each in numbered if each}) != 1:
        return name
    matches = [each[0] for each in numbered if each and _loose(each[2]) == _loose(name)]
    return matches[0] if len(matches) == 1 else name


@lru_cache(maxsize=4096)
def _loose(name: str) -> str:
    return _LEADING_ZEROS.sub("", clean_name(name).casefold())


def _one_address(first: str, second: str) -> bool:
    """Whether two names are one radio's address, in decimal and in hexadecimal. `1000` is not `4096`."""
    alike = (
        first.isdecimal() and second.isdecimal() and (len(first) == len(second) or len(min(first, second, key=len)) > 4)
    )
    return not alike and not _addresses(first).isdisjoint(_addresses(second))


@lru_cache(maxsize=4096)
def _addresses(name: str) -> frozenset[int]:
    name, values = clean_name(name).casefold(), set()
    if re.fullmatch(r"-?[0-9]{1,20}", name):
        values.add(int(name) + 2**16 * (-(2**15) <= int(name) < 0))  # some drivers send 16 bits as a signed number
    if found := _ADDRESS.fullmatch(name):
        values.add(int(found[1] or name, 16))
    return frozenset(values)
