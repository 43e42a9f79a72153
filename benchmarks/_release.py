"""The last release, from this repository's history, to run beside the working tree."""

import io
import json
import os
import subprocess
import sys
import tarfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from benchmarks._real_logs import ROOT

RELEASE = "d982baa"


def check_out(folder: Path) -> Path:
    archive = subprocess.run(["git", "-C", ROOT, "archive", RELEASE], capture_output=True)
    if archive.returncode:
        sys.exit(f"error: this copy lacks the last release, commit {RELEASE}; clone the repository with its history")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder, filter="data")
    return folder


def run_in(tree: Path, script: str, given: Any, variables: Mapping[str, str] | None = None) -> Any:
    """Run a script of this folder on the package in `tree`. Its input and output are JSON."""
    command = [sys.executable, Path(__file__).with_name(script)]
    whole = {**os.environ, **(variables or {}), "PYTHONPATH": str(tree), "OPENBLAS_NUM_THREADS": "1"}
    ended = subprocess.run(command, input=json.dumps(given), stdout=subprocess.PIPE, text=True, env=whole, check=True)
    return json.loads(ended.stdout)
