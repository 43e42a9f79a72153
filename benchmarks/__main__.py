"""`./run bench [NAME…]`: prints each module's figures as a Markdown table."""

import importlib
import sys
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import benchmarks
from tracking_nodes.core.discovery import public_modules


def _table_of(results: Iterable[benchmarks.Result]) -> Iterator[Sequence[str]]:
    yield "What", "Ours", "Beside", "Its figure", "Its figure / ours"
    for each in results:
        ratio = f"{each.peer / each.ours:.3g}" if each.ours else ""
        yield each.what, f"{each.ours:.4g} {each.unit}", each.peer_name, f"{each.peer:.4g} {each.unit}", ratio


if __name__ == "__main__":
    names = public_modules(Path(benchmarks.__file__).parent)
    if strangers := set(sys.argv[1:]) - set(names):
        print(f"error: no benchmark is called {strangers.pop()!r}; choose from {', '.join(names)}", file=sys.stderr)
        sys.exit(2)
    for name in sys.argv[1:] or names:
        module = importlib.import_module(f"benchmarks.{name}")
        for number, row in enumerate(module.table() if hasattr(module, "table") else _table_of(module.measure())):
            print(f"| {' | '.join(row)} |" + ("" if number else "\n" + "|---" * len(row) + "|"), flush=True)
        print()
