import math

import pytest

from pymoo_rdex import RDExSurrogate
from pymoo_rdex.rivals import PPS
from tests.helpers import ALGORITHMS, EVERY_ALGORITHM


@pytest.fixture(params=EVERY_ALGORITHM, ids=lambda make: make.__name__)
def make(request):
    """Each algorithm of the package in turn. Its first argument is the size of a batch."""
    return request.param


@pytest.fixture(params=ALGORITHMS, ids=lambda make: make.__name__)
def generational(request):
    """Each algorithm with a population of a fixed size."""
    return request.param


@pytest.fixture(params=[a for a in ALGORITHMS if a is not PPS], ids=lambda make: make.__name__)
def batched(request):
    """Those but PPS, which evaluates one point at a time, and whose epsilon may rise."""
    return request.param


@pytest.fixture
def fit(make):
    """Turns a budget into one that suits the algorithm."""
    most = {RDExSurrogate: 80, PPS: 500}.get(make, math.inf)  # these are slow for each evaluation
    return lambda budget: min(budget, most + budget % 20)
