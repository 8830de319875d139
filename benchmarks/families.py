"""Problems with several families of designs, of which the best looks poor at first.

No step in one or two variables leads from a good design of one family to one of another. All have
the same front, and a run that stays in the second best family has an IGD+ of about 0.1.
"""

import numpy as np
from problems import Made
from pymoo.core.problem import Problem
from pymoo.core.variable import Choice, Real

FRONT = np.linspace((0, 1), (1, 0), 1000)
_HANDICAPS = np.array([0.1, 0.2, 0.15, 0.0])  # the distance of each family's front from the best
_STEEPNESS = np.array([1.0, 1.0, 1.5, 2.5])


def _distances(sizes):
    """A column for each family, whose best sizes are its own."""
    best = np.random.default_rng(0).uniform(0.1, 0.9, (len(_HANDICAPS), sizes.shape[1]))
    return _HANDICAPS + _STEEPNESS * ((sizes[:, None] - best) ** 2).sum(axis=2)


def _objectives(position, distance):
    return np.c_[position, 1 - position] + distance[:, None] / np.sqrt(2)


def basins(n_sizes=8):
    """Each design belongs to the family that suits it best."""
    return Made(
        lambda X: {"F": _objectives(X[:, 0], _distances(X[:, 1:]).min(axis=1))},
        n_var=n_sizes + 1,
        xl=0,
        xu=1,
    )


class Materials(Problem):
    """A choice names the family."""

    def __init__(self, n_sizes=8):
        reals = {f"x{k}": Real(bounds=(0, 1)) for k in range(n_sizes + 1)}
        super().__init__(vars={"material": Choice(options=[0, 1, 2, 3]), **reals}, n_obj=2)

    def _evaluate(self, X, out, *args, **kwargs):
        X = np.array([[x[name] for name in self.vars] for x in X])
        distance = _distances(X[:, 2:])[np.arange(len(X)), X[:, 0].astype(int)]
        out["F"] = _objectives(X[:, 1], distance)


def stepped_basins():
    """The sizes are rounded inside, so gradients are of no use."""

    def outputs(X):
        distance = _distances(np.round(X[:, 1:] * 50) / 50).min(axis=1)
        return {"F": _objectives(X[:, 0], distance)}

    return Made(outputs, n_var=9, xl=0, xu=1)
