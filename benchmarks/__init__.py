"""Speed, memory and accuracy beside a peer in the same run.

Each public module has `measure()`, which yields `Result`s, or `table()`, which yields a header and rows.
"""

import time
from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Result:
    """One figure and its peer's, in the same unit. Less is better, so `peer / ours` is the gain."""

    what: str
    ours: float
    unit: str
    peer_name: str
    peer: float


def best_time(call: Callable[[], object], repeats: int = 5, calls: int = 1) -> float:
    """Seconds per call: the least of `repeats` rounds, after one call that compiles and fills the caches."""
    call()
    rounds = []
    for _ in range(repeats):
        start = time.perf_counter()
        for _ in range(calls):
            call()
        rounds.append((time.perf_counter() - start) / calls)
    return min(rounds)
