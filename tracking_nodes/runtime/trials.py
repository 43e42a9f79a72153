"""Many independent runs, on all cores or on a Dask cluster."""

import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import TypeVar

import joblib
from rich.console import Console
from rich.markup import escape
from rich.progress import track

from tracking_nodes.core.errors import InputError

A = TypeVar("A")
R = TypeVar("R")


def with_progress(items: Iterable[A], description: str, total: int) -> Iterable[A]:
    """The items, with a bar on a terminal and a line at every quarter elsewhere. An empty description shows nothing."""
    if not description:
        return items
    if sys.stderr.isatty():
        return track(items, escape(description), total, console=Console(stderr=True), transient=True)
    return _with_quarters(items, description, total)


def _with_quarters(items: Iterable[A], description: str, total: int) -> Iterator[A]:
    for done, item in enumerate(items, 1):
        if total >= 8 and done * 4 // total > (done - 1) * 4 // total:
            print(f"{description}: {done} of {total}", file=sys.stderr)
        yield item


@contextmanager
def on_cluster(scheduler: str | None) -> Iterator[None]:
    """Within this context `run_trials` uses the Dask scheduler at that address; with None, this computer."""
    if not scheduler:
        yield
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask; install it with pip install distributed") from None
    try:
        client = Client(scheduler, timeout=5)
    except (OSError, ValueError) as error:
        raise InputError(
            f"no Dask scheduler answers at {scheduler} ({error}); start one with 'dask scheduler'"
        ) from None
    with client, joblib.parallel_config(backend="dask"):
        yield


def run_trials(trial: Callable[[A], R], arguments: Sequence[A], description: str = "") -> list[R]:
    """`trial` of each argument, in order. Both must pickle."""
    if len(arguments) == 1:
        return [trial(arguments[0])]
    results = joblib.Parallel(n_jobs=-1, return_as="generator")(joblib.delayed(trial)(each) for each in arguments)
    return list(with_progress(results, description, len(arguments)))
