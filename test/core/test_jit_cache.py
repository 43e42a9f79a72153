import os
import subprocess
import sys

import pytest

KERNEL = """
from tracking_nodes.core.jit import bound_to_types, kernel

@kernel
def twice(x):
    return 2 * x

@kernel
def thrice(x):
    return 3 * x

print(twice(2.0), bound_to_types(thrice, 1.0)(2.0))
"""
# A file stands where each folder should be, which stops root too. The limit on a file's size stands for a full disk.
FULL = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (64, 64))"


@pytest.mark.parametrize("disk", ["read-only", "full"])
def test_kernels_run_where_they_cannot_be_cached(tmp_path, disk):
    (tmp_path / "kernels.py").write_text(KERNEL)
    if disk == "read-only":
        (tmp_path / "__pycache__").touch()
    environment = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    result = subprocess.run(
        [sys.executable, "-B", "-c", f"{FULL if disk == 'full' else 'pass'}; import kernels"],
        cwd=tmp_path,
        env=environment | {"XDG_CACHE_HOME": str(tmp_path / "kernels.py")},
        capture_output=True,
        text=True,
    )
    assert result.stdout == "4.0 6.0\n", result.stderr
    (line,) = result.stderr.splitlines()
    assert str(tmp_path / "__pycache__") in line
    assert "NUMBA_CACHE_DIR" in line
