import pytest

from pymoo_rdex import RDExSurrogate
from tests.helpers import ALGORITHMS, EVERY_ALGORITHM


@pytest.fixture(params=EVERY_ALGORITHM, ids=lambda make: make.__name__)
def make(request):
    """Each algorithm of the package in turn. Its first argument is the size of a batch."""
    return request.param


@pytest.fixture(params=ALGORITHMS, ids=lambda make: make.__name__)
def generational(request):
    """Each algorithm with a population of a fixed size, and a schedule for epsilon."""
    return request.param


@pytest.fixture
def fit(make):
    """Turns a budget into one that suits the algorithm."""
    return lambda budget: min(budget, 80 + budget % 20) if make is RDExSurrogate else budget
