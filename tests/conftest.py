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
def path(tmp_path):
    """Where a checkpoint goes."""
    return tmp_path / "run.npz"
