import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pymoo.indicators.igd import IGD

from pymoo_rdex.study.history import History, snapshot_evals
from pymoo_rdex.study.igd import block_front


@given(st.integers(0, 2**32 - 1), st.integers(1, 3))
def test_it_gives_the_igd_of_each_moment(seed, n_obj):
    rng = np.random.default_rng(seed)
    stock, front = rng.random((6, n_obj)), rng.random((9, n_obj))
    fronts = [stock[rng.integers(6, size=rng.integers(5))] for _ in range(8)]
    history = History.of(10 * np.arange(8), fronts)
    expected = [IGD(front)(F) if len(F) else np.nan for F in fronts]
    found = history.igd(block_front(front), 5 * np.arange(15))
    assert found == pytest.approx(np.repeat(expected, 2)[:15], nan_ok=True)


def test_a_point_that_stays_is_held_once():
    assert History.of(np.arange(50), [np.eye(2)] * 50).spans.tolist() == [[0, 50], [0, 50]]


@pytest.mark.parametrize(("n", "most"), [(2, 2), (101, 101), (1001, 270), (100_001, 610)])
def test_few_checkpoints_are_kept_and_no_gap_is_over_two_percent(n, most):
    kept = snapshot_evals(np.arange(n))
    assert len(kept) <= most
    assert (kept[0], kept[-1]) == (0, n - 1)
    assert (np.diff(kept) <= np.maximum(1, 0.02 * kept[:-1])).all()
