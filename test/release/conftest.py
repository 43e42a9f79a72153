import pytest
from joblib import parallel_config
from release.runs import unpack_samples


@pytest.fixture(autouse=True)
def trials_in_this_process():
    """It is quicker, and a reused worker would look for relative paths in an earlier test's folder."""
    with parallel_config(backend="sequential"):
        yield


@pytest.fixture
def samples(tmp_path):
    """Copies of the samples in the folder where `tracking` runs."""
    unpack_samples(tmp_path)
    return tmp_path
