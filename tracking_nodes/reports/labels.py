"""Words and units for the keys of a summary.

A key reads by its own spelling: `min_wall_distance_m` is "Least wall distance" in m, and a key that ends in `_share`
is a fraction, shown in percent. Where that says too little, the code that computes the figure writes its key as a
`Label`.
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

_UNITS = {
    "m": "m", "cm": "cm", "mm": "mm", "m2": "m²", "s": "s", "ms": "ms", "s2": "s²", "hz": "Hz", "rad": "rad",
    "deg": "°", "j": "J", "v": "V", "dbm": "dBm", "percent": "%",
}  # fmt: skip
_WORDS = {"min": "least", "max": "largest", "p90": "90th percentile of", "wifi": "Wi-Fi", "yaw": "heading"}
_ACRONYMS = {"rmse", "rms", "nees", "nis", "nll", "nlos", "imu", "ekf", "imm", "gns", "cpu", "ros"}
_MORE_IS_BETTER, _LESS_IS_BETTER = {"captured"}, {"rmse", "error", "time", "collision"}
_LARGEST_PLAIN = 1e15


class Label(str):
    """A summary's key that also knows how it reads. It equals the plain key, which is what `summary.json` holds.

    A `share` is a fraction, shown in percent. The `main` figures answer the run's question; comparisons lead with them.
    """

    words: str
    unit: str
    share: bool
    main: bool

    def __new__(cls, key: str, words: str = "", unit: str = "", *, share: bool = False, main: bool = False) -> "Label":
        label = super().__new__(cls, key)
        parts, spelt_unit = _split_unit(key.split("_"))
        label.words = words or " ".join(part.upper() if part in _ACRONYMS else _WORDS.get(part, part) for part in parts)
        label.share = share or key.endswith("_share")
        label.unit = "%" if label.share else unit or spelt_unit
        label.main = main
        return label

    @property
    def heading(self) -> str:
        """For a column or an axis."""
        return f"{self.words} ({self.unit})" if self.unit else self.words

    @property
    def better_sign(self) -> int:
        """1 if more is better, −1 if less is, and 0 where that depends on the experiment."""
        parts = set(self.split("_"))
        return bool(parts & _MORE_IS_BETTER) - bool(parts & _LESS_IS_BETTER)

    def scaled(self, value: Any) -> Any:
        """The value in `unit`."""
        return 100 * value if self.share and is_number(value) else value

    def show(self, value: Any, digits: int = 4) -> str:
        """The value with its unit."""
        text = cell(self.scaled(value), digits)
        return self.with_unit(text) if is_number(value) else text

    def with_unit(self, text: str) -> str:
        return text + ("" if self.unit in ("", "%", "°") else " ") + self.unit


def _split_unit(parts: list[str]) -> tuple[list[str], str]:
    if len(parts) > 3 and parts[-2] == "per" and parts[-3] in _UNITS and parts[-1] in _UNITS:
        return parts[:-3], f"{_UNITS[parts[-3]]}/{_UNITS[parts[-1]]}"
    return (parts[:-1], _UNITS[parts[-1]]) if len(parts) > 1 and parts[-1] in _UNITS else (parts, "")


def label_of(key: object) -> Label:
    return key if isinstance(key, Label) else Label(str(key))


def capitalized(text: str) -> str:
    return text[:1].upper() + text[1:]


def shortened(text: str, longest: int) -> str:
    """Without its middle, since long names differ at either end."""
    head = (longest - 1) // 2
    return text if len(text) <= longest else f"{text[:head]}…{text[head + 1 - longest :]}"


def is_truth_value(value: object) -> bool:
    return isinstance(value, bool | np.bool_)


def is_number(value: Any) -> bool:
    """Yes, no and NaN are not."""
    return isinstance(value, int | float | np.number) and not is_truth_value(value) and not math.isnan(value)


def cell(value: object, digits: int = 4) -> str:
    """A value as a table shows it."""
    if value is None or (isinstance(value, float | np.floating) and math.isnan(value)):
        return "–"
    if is_truth_value(value):
        return "yes" if value else "no"
    if isinstance(value, float | np.floating):
        return f"{value:.0f}" if 10**digits - 1 <= abs(float(value)) < _LARGEST_PLAIN else f"{value:.{digits}g}"
    return str(value)


def main_figures(summary: Mapping[str, Any]) -> list[Label]:
    """The keys marked `main`, or else the first that holds a number or a yes or no."""
    labels = [label_of(key) for key in summary if key != "seed"]
    figures = [label for label in labels if is_number(summary[label]) or is_truth_value(summary[label])]
    return [label for label in labels if label.main] or figures[:1]
