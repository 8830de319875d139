"""Violation as pymoo defines it."""

import numpy as np

from pymoo_rdex.kernels.violation import each_violation, total_violation

F = np.array([[0.0], [0], [np.nan], [0], [0], [-np.inf]])
G = np.array([[-1.0, 2], [-np.inf, 0], [0, 0], [np.nan, 0], [0, 3], [0, 0]])
H = np.array([[-1.0], [5e-5], [0], [0], [-np.inf], [0]])


def test_the_total_is_infinite_after_a_failure():
    violation, n_failed = total_violation(F, G, H)
    assert violation.tolist() == [2 + (1 - 1e-4), 0, *[np.inf] * 4]
    assert n_failed == 4


def test_the_terms_leave_out_what_is_not_finite():
    expected = np.zeros((6, 3))
    expected[0], expected[4] = (0, 2, 1 - 1e-4), (0, 3, 0)
    np.testing.assert_array_equal(each_violation(G, H), expected)
    np.testing.assert_array_equal(each_violation(G, H[:, :0]), expected[:, :2])
