"""Many independent runs, on all cores or on a Dask cluster, and what is kept of them after Ctrl-C."""

import signal
import sys
import threading
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from contextvars import ContextVar
from typing import TYPE_CHECKING, Any, TypeVar

from tracking_nodes.core.errors import InputError

if TYPE_CHECKING:
    from tracking_nodes.reports.report import Report

A = TypeVar("A")
R = TypeVar("R")
_LEAST_FOR_QUARTERS = 8
_QUIET = ContextVar("quiet", default=False)


@contextmanager
def quietly() -> Iterator[None]:
    """Within this context no progress is shown."""
    token = _QUIET.set(True)
    try:
        yield
    finally:
        _QUIET.reset(token)


@contextmanager
def _progress(description: str, total: int) -> Iterator[Callable[[int], object]]:
    """A function to tell how many are done: a bar on a terminal, and a line at every quarter elsewhere."""
    description = "" if _QUIET.get() else description
    if description and sys.stderr.isatty():
        from rich.console import Console
        from rich.markup import escape
        from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeRemainingColumn

        columns = "{task.description}", BarColumn(), MofNCompleteColumn(), TimeRemainingColumn()
        with Progress(*columns, console=Console(stderr=True), transient=True) as bar:
            task = bar.add_task(escape(description), total=total)
            yield lambda done: bar.update(task, completed=done)
        return

    def print_quarters(done: int) -> None:
        if description and total >= _LEAST_FOR_QUARTERS and done * 4 // total > (done - 1) * 4 // total:
            print(f"{description}: {done} of {total}", file=sys.stderr)

    yield print_quarters


def with_progress(items: Iterable[A], description: str, total: int) -> Iterator[A]:
    """The items, while their progress is shown. An empty description shows nothing."""
    with _progress(description, total) as show:
        for done, item in enumerate(items, 1):
            yield item
            show(done)


@contextmanager
def on_cluster(scheduler: str | None) -> Iterator[None]:
    """Within this context `run_trials` uses the Dask scheduler at that address; with None, this computer."""
    if not scheduler:
        yield
        return
    import joblib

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


class Trials:
    """`total` trials, run in one batch or several, of which Ctrl-C keeps those that have finished.

        with Trials("Simulating", len(seeds)) as trials:
            results = [result for _, result in trials.run(simulate, seeds)]
        trials.note_interruption(report, "runs")

    Ctrl-C cuts `run` short and sets `interrupted`, which a loop over batches must heed. Between batches it leaves the
    `with` block. If nothing has finished, it ends the command as usual.
    """

    def __init__(self, description: str, total: int) -> None:
        self.description, self.total = description, total
        self.finished = 0
        self.interrupted = False
        self._display = ExitStack()

    def __enter__(self) -> "Trials":
        self._show = self._display.enter_context(_progress(self.description, self.total))
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> bool:
        self._display.close()
        keeps = isinstance(error, KeyboardInterrupt) and self.finished > 0
        self.interrupted |= keeps
        return keeps

    def run(self, trial: Callable[[A], R], arguments: Sequence[A]) -> list[tuple[int, R]]:
        """The index and the result of each trial that finished, in the order of `arguments`. Both must pickle."""
        results: dict[int, R] = {}
        try:
            with warnings.catch_warnings(), closing(_as_finished(trial, arguments)) as finishing:
                warnings.filterwarnings("ignore", ".*adjusting the input task iterator")  # joblib's, after Ctrl-C
                for index, result in finishing:
                    results[index] = result
                    self.finished += 1
                    self._show(self.finished)
        except KeyboardInterrupt:
            if not self.finished:
                raise
            self.interrupted = True
        return sorted(results.items())

    def note_interruption(self, report: "Report", noun: str) -> None:
        """Say in the report, whose summary is complete, if Ctrl-C left some of the trials undone."""
        if self.interrupted:
            report.summary["interrupted"] = True
            report.warnings.insert(
                0, f"interrupted by Ctrl-C; the results are of the {self.finished} of {self.total} {noun} that finished"
            )


def run_trials(trial: Callable[[A], R], arguments: Sequence[A], description: str = "") -> list[R]:
    """`trial` of each argument, in order, for a study that needs them all. Both must pickle."""
    with Trials(description, len(arguments)) as trials:
        finished = trials.run(trial, arguments)
    if trials.interrupted:
        raise KeyboardInterrupt
    return [result for _, result in finished]


def _as_finished(trial: Callable[[A], R], arguments: Sequence[A]) -> Any:
    if len(arguments) <= 1:
        return (_numbered(trial, 0, each) for each in arguments)
    import joblib

    order = "generator" if joblib.__version__.startswith("1.3.") else "generator_unordered"
    with _ignoring_ctrl_c():
        return joblib.Parallel(n_jobs=-1, return_as=order)(
            joblib.delayed(_numbered)(trial, index, each) for index, each in enumerate(arguments)
        )


def _numbered(trial: Callable[[A], R], index: int, argument: A) -> tuple[int, R]:
    return index, trial(argument)


@contextmanager
def _ignoring_ctrl_c() -> Iterator[None]:
    """A terminal sends Ctrl-C to the workers too. Those started here ignore it, and leave their ending to joblib."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
