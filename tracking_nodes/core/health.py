"""A node's diagnostics."""

import json
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import asdict, dataclass

MOST_ENTRIES = 200
"""Keys may hold users' text, such as a beacon's name, and garbled text must not fill the memory."""
HEADLINE = "headline"
"""A value of this name follows the node's namespace in the answer of the run's report, and is among its warnings."""
_FINDING_PREFIX = "finding "


@dataclass(frozen=True)
class Finding:
    """What is wrong with a set-up. `subjects` are beacons or tags, and `text` gives the size and the remedy."""

    cause: str
    subjects: tuple[str, ...]
    text: str


def findings_in(values: Mapping[str, str]) -> list[Finding]:
    """Those that a node has published among the values of its diagnostics."""
    found = []
    for key, value in values.items():
        if key.startswith(_FINDING_PREFIX):
            try:
                fields = json.loads(value)
                found.append(Finding(str(fields["cause"]), tuple(map(str, fields["subjects"])), str(fields["text"])))
            except (ValueError, KeyError, TypeError):  # other programs publish diagnostics too
                continue
    return found


class Health:
    """Counts of what was skipped, standing warnings and readings; they reach `/diagnostics` and `summary.json`."""

    def __init__(self) -> None:
        self.counts: Counter[str] = Counter()
        self.warnings: dict[str, str] = {}
        self.findings: dict[str, Finding] = {}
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
        self.findings.pop(key, None)

    def find(self, source: str, findings: Iterable[Finding]) -> None:
        """Replace all that this source has found. Each finding is a warning too."""
        present = {" ".join((source, each.cause, *each.subjects)): each for each in findings}
        for key in [key for key in self.findings if key.startswith(source + " ") and key not in present]:
            self.clear(key)
        for key, finding in present.items():
            self.warn(key, finding.text)
            if key in self.warnings:
                self.findings[key] = finding

    def published_values(self) -> dict[str, str]:
        """The readings, and each finding as JSON."""
        values = {name: f"{v:.6g}" if isinstance(v, float) else str(v) for name, v in self.values.items()}
        found = (json.dumps(asdict(each), ensure_ascii=False) for each in self.findings.values())
        return values | {f"{_FINDING_PREFIX}{number}": text for number, text in enumerate(found, 1)}

    def warn_if(self, condition: object, key: str, message: str) -> None:
        """Hold the warning while `condition` is true, and clear it otherwise."""
        if condition:
            self.warn(key, message)
        else:
            self.clear(key)
