"""A node's diagnostics."""

from collections import Counter
from collections.abc import Callable

MOST_ENTRIES = 200
"""Keys may hold users' text, such as a beacon's name, and garbled text must not fill the memory."""


class Health:
    """Counts of what was skipped, standing warnings and readings; they reach `/diagnostics` and `summary.json`."""

    def __init__(self) -> None:
        self.counts: Counter[str] = Counter()
        self.warnings: dict[str, str] = {}
        self.values: dict[str, object] = {}
        self.log: Callable[[str], object] = lambda message: None
        self.log_milestone: Callable[[str], object] = lambda message: None

    def count(self, what: str, number: int = 1) -> None:
        if number:
            self.counts[what if what in self.counts or len(self.counts) < MOST_ENTRIES else "other"] += int(number)

    def mirror_counts(self, other: "Health") -> None:
        """Take over the present counts of one that another thread keeps."""
        for what, number in dict(other.counts).items():
            self.counts[what] = number

    def warn(self, key: str, message: str) -> None:
        """Hold a warning until it is cleared. It is logged only when it begins."""
        if key not in self.warnings:
            if len(self.warnings) >= MOST_ENTRIES:
                return
            self.log(message)
        self.warnings[key] = message

    def clear(self, key: str) -> None:
        self.warnings.pop(key, None)

    def warn_if(self, condition: object, key: str, message: str) -> None:
        """Hold the warning while `condition` is true, and clear it otherwise."""
        if condition:
            self.warn(key, message)
        else:
            self.clear(key)
