"""`./run bench [NAME…]`: prints each module's figures as a Markdown table."""

import importlib
import sys
from pathlib import Path

import benchmarks
from tracking_nodes.core.discovery import public_modules

names = public_modules(Path(benchmarks.__file__).parent)
if strangers := set(sys.argv[1:]) - set(names):
    print(f"error: no benchmark is called {strangers.pop()!r}; choose from {', '.join(names)}", file=sys.stderr)
    sys.exit(2)
print("| What | Ours | Beside | Its figure | Its figure / ours |\n|---|---|---|---|---|")
for name in sys.argv[1:] or names:
    for each in importlib.import_module(f"benchmarks.{name}").measure():
        figures = f"{each.ours:.4g} {each.unit} | {each.peer_name} | {each.peer:.4g} {each.unit}"
        ratio = f"{each.peer / each.ours:.3g}" if each.ours else ""
        print(f"| {each.what} | {figures} | {ratio} |", flush=True)
