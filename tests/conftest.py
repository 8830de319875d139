import multiprocessing
import os

import pytest
from hypothesis import HealthCheck, settings

from tests.helpers import ALGORITHMS

os.environ["MPLBACKEND"] = "Agg"
# The first call of a kernel compiles it, so no example has a deadline.
settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=HealthCheck
)
settings.load_profile("seeded")


@pytest.fixture(params=ALGORITHMS, ids=lambda make: make.__name__)
def make(request):
    """Each generational algorithm of the package in turn."""
    return request.param


@pytest.fixture
def forks():
    """Fork the workers where that is possible, since each new Python takes a second to start."""
    method = multiprocessing.get_start_method(allow_none=True)
    if "fork" in multiprocessing.get_all_start_methods():
        multiprocessing.set_start_method("fork", force=True)
    yield
    multiprocessing.set_start_method(method, force=True)


@pytest.fixture
def path(tmp_path):
    """Where a checkpoint goes."""
    return tmp_path / "run.npz"
