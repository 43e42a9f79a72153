"""The result of one check."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Finding:
    """A `problem` keeps a run from working; a `caution` may. The text of either ends with the remedy."""

    check: str
    verdict: Literal["ok", "skipped", "caution", "problem"]
    text: str
