"""The compiler's decorators, with numba's internals and without, each in a process of its own."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numba
import pytest

from tracking_nodes.core import jit

ROOT = Path(__file__).parents[2]
OTHER_VERSION = "numba.__version__ = '0.680.0'"
NUMBAS = {"installed": "", "untested": OTHER_VERSION}

CALLEE = """
from tracking_nodes.core.jit import inner

@inner
def scaled(value, factor):
    return value * factor
"""
KERNELS = """
from tracking_nodes.core.callee import scaled
from tracking_nodes.core.jit import Struct, cached_njit, inner, kernel, shaped

class Tally(Struct):
    total: float
    last: object = shaped(2)

@inner
def add(tally, value):
    tally.last[0], tally.last[1] = scaled(value, 2), scaled(value, 3)
    tally.total += tally.last[0] + tally.last[1]

@kernel
def add_all(tallies, values):
    for value in values:
        add(tallies[0], value)
    return tallies[0].total

@kernel
def divided(one, other):
    return one / other

@cached_njit()
def copied(values):
    return values.copy()

def tripled(value):
    return scaled(value, 3)
"""
RUN = """
import numpy as np
from tracking_nodes.core import jit, kernels

tallies, values = kernels.Tally.zeros(), np.array([1.0, 2.0])
signature = numba.float64(numba.float64)
bound = jit.bound_to_types(kernels.add_all, tallies, values[:0])
print("bound")
print(json.dumps({
    "bound": bound(tallies, values),
    "kernel": kernels.add_all(tallies, values),
    "record": tallies["last"][0].tolist(),
    "by zero": kernels.divided(1.0, 0.0),
    "new array": kernels.copied(values).tolist(),
    "callback": jit.callback(kernels.tripled, signature).ctypes(2.0),
    "user's callback": jit.callback(lambda value: kernels.scaled(value, 4), signature).ctypes(2.0),
    "from Python": kernels.scaled.py_func(2, 5),
}))
"""
EXPECTED = {
    "bound": 15,
    "kernel": 30,
    "record": [4, 6],
    "by zero": float("inf"),
    "new array": [1, 2],
    "callback": 6,
    "user's callback": 8,
    "from Python": 10,
}
CACHED_FUNCTIONS = 4


@pytest.fixture
def core(tmp_path):
    """A copy of the package's `core`, since only the package's own modules are cached and watched."""
    copy = tmp_path / "tracking_nodes" / "core"
    shutil.copytree(ROOT / "tracking_nodes" / "core", copy, ignore=shutil.ignore_patterns("__pycache__"))
    (copy.parent / "__init__.py").touch()
    (copy / "callee.py").write_text(CALLEE)
    (copy / "kernels.py").write_text(KERNELS)
    return copy


def python(core, change_to_numba, program):
    folder = core.parents[1]
    run = subprocess.run(
        [sys.executable, "-B", "-c", f"import json, sys, numba\n{change_to_numba}\n{program}"],
        cwd=folder,
        env=os.environ | {"NUMBA_CACHE_DIR": str(folder / "cache"), "NUMBA_DEBUG_CACHE": "1"},
        capture_output=True,
        text=True,
    )
    assert (run.returncode, run.stderr) == (0, "")
    return run.stdout


def results(output):
    return json.loads(output.splitlines()[-1])


@pytest.mark.parametrize("change", NUMBAS.values(), ids=NUMBAS)
def test_code_is_compiled_once_and_again_when_a_callee_in_another_file_changes(core, change):
    first = python(core, change, RUN)
    assert results(first) == EXPECTED and first.count("data saved") == CACHED_FUNCTIONS
    assert first.index("data saved") < first.index("bound\n"), "binding must compile, so that no message waits for it"

    second = python(core, change, RUN)
    assert results(second) == EXPECTED and "data loaded" in second and "data saved" not in second

    (core / "callee.py").write_text(CALLEE.replace("value * factor", "-value * factor"))
    changed = results(python(core, change, RUN))
    assert (changed["bound"], changed["kernel"], changed["callback"]) == (-15, -30, -6)


def test_the_pinned_numba_gets_the_shortcuts():
    pinned = re.search(r"(?m)^numba==(\S+)", (ROOT / "requirements" / "pins.txt").read_text())[1]
    if numba.__version__ != pinned:
        pytest.skip("another numba than the pinned one is installed")
    assert jit.USES_INTERNALS


def test_an_untested_numba_gets_only_documented_options(core):
    program = """
options = set()
def recording(*signature, **given):
    options.update(given)
    return lambda function: setattr(function, "py_func", function) or function
numba.njit = numba.cfunc = recording

from tracking_nodes.core import jit, kernels
jit.callback(kernels.tripled, None)
jit.bound_to_types(kernels.divided, 1.0, 1.0)
print(json.dumps([sorted(options), "tracking_nodes.core.numba_internals" in sys.modules]))
"""
    assert results(python(core, OTHER_VERSION, program)) == [["cache", "error_model", "nogil"], False]


@pytest.mark.parametrize(
    "change",
    [
        f"{OTHER_VERSION}; del numba.core.codegen.JITCodeLibrary",
        "del numba.core.caching.FunctionCache",
        "sys.modules['numba.core.ccallback'] = None",
    ],
    ids=["another version", "a renamed class", "a missing module"],
)
def test_a_numba_whose_internals_have_moved_still_imports(core, change):
    program = "from tracking_nodes.core import jit; print(json.dumps(jit.USES_INTERNALS))"
    assert results(python(core, change, program)) is False
