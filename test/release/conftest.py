import pytest
from joblib import parallel_config
from release.runs import unpack_samples


@pytest.fixture
def samples(tmp_path):
    """Copies of the samples in the folder where `tracking` runs. Trials stay in this process, which is quicker."""
    unpack_samples(tmp_path)
    with parallel_config(backend="sequential"):
        yield tmp_path
