"""What models of a design problem's results say: predictions, and the variables that matter."""

import math
import warnings
from collections.abc import Collection, Iterable, Mapping
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd
from scipy.stats import qmc, sobol_indices

from pymoo_rdex import models
from pymoo_rdex.core.space import NamedSpace
from pymoo_rdex.design.results import Results
from pymoo_rdex.design.scores import Scores
from pymoo_rdex.design.variables import Variables
from pymoo_rdex.kernels.jit import Floats
from pymoo_rdex.models import Model
from pymoo_rdex.models.model import BEYOND_MODELS, LEAST_POINTS

_SOBOL_POINTS, _LEAST_BASE_SAMPLE = 2**14, 256  # they limit the time and the estimator's error
# The r2 of pure noise scatters around 0. It seldom passes 4/n, which is two standard errors.
_CHANCE_FACTOR, _LEAST_R2 = 4, 0.02

Fitted = dict[str, tuple[Model | None, int]]  # each output's model, and its number of designs
_FITTED: WeakKeyDictionary[Results, Fitted] = WeakKeyDictionary()  # until the results change


def predictions(scores: Scores, designs: Any) -> pd.DataFrame:
    """The result of `DesignProblem.predict`."""
    variables = scores.results.variables
    rows, index = _rows_of(designs, variables)
    inside, X = variables.contains(rows), _encoded(rows, variables)
    if not inside.all():
        message = f"{np.sum(~inside)} of the designs lie outside the values of the variables"
        warnings.warn(f"{message}, where the models are less reliable", stacklevel=3)

    unknown, pairs = (np.full(len(X), math.nan),) * 2, {}
    for name, (model, _) in _models_of(scores).items():
        pairs[name] = (model.predict(X), model.errors(X)) if model and len(X) else unknown
    for name, values in scores.specification.cheap.columns_at(rows, inside, variables).items():
        pairs[name] = values, np.where(np.isnan(values), math.nan, 0.0)
    columns: dict[str, Floats] = {}
    for name, (values, errors) in pairs.items():
        columns[name] = values
        columns[_free_name(f"{name}_error", pairs.keys() | columns.keys())] = errors
    return pd.DataFrame(columns, index)


def importances(scores: Scores) -> pd.DataFrame:
    """The result of `DesignProblem.importance`."""
    space, fitted = scores.results.variables.space, _models_of(scores)
    samples, no_indices = _SobolSamples(space), [math.nan] * len(space.names)
    rows = {}
    for name, (model, n_designs) in fitted.items():
        if model and model.r2 > max(_CHANCE_FACTOR / n_designs, _LEAST_R2):
            rows[name] = [*samples.total_indices(model.predict(samples.X)), model.r2]
        else:
            rows[name] = [*no_indices, model.r2 if model else math.nan]
    if scores.cheap:
        variables = scores.results.variables  # its designs have Python's own types
        designs = map(variables.design_of, map(variables.row_of, space.decode(samples.X)))
        for name, values in scores.specification.cheap.columns(designs).items():
            rows[name] = [*samples.total_indices(values), 1.0]
    columns = [*space.names, _free_name("r2", space.names)]
    return pd.DataFrame(list(rows.values()), list(rows), columns)


class _SobolSamples:
    """The points that the estimator of Saltelli and others (2010) needs.

    They are two samples A and B of the whole space, and then, for each variable, A with that
    variable taken from B.
    """

    def __init__(self, space: NamedSpace) -> None:
        self._n_var = n_var = len(space.names)
        power = int(math.log2(max(_SOBOL_POINTS / (n_var + 2), _LEAST_BASE_SAMPLE)))
        A, B = np.hsplit(qmc.Sobol(2 * n_var, seed=0).random_base2(power), 2)
        mixed = [np.where(np.arange(n_var) == k, B, A) for k in range(n_var)]
        self.X = space.from_unit(np.vstack([A, B, *mixed]))

    def total_indices(self, values: Floats) -> Floats:
        """Of an output with these values at `X`. NaN if it is constant, or undefined somewhere."""
        if not np.isfinite(values).all() or np.ptp(values) == 0:
            return np.full(self._n_var, math.nan)
        if self._n_var == 1:  # SciPy fails on this
            return np.ones(1)
        parts = ((values - values.mean()) / np.ptp(values)).reshape(self._n_var + 2, 1, -1)
        given = {"f_A": parts[0], "f_B": parts[1], "f_AB": parts[2:]}
        return np.ravel(sobol_indices(func=given, n=parts.shape[2]).total_order).clip(0, 1)


def _models_of(scores: Scores) -> Fitted:
    """For each numeric output that is not cheap."""
    if scores.results not in _FITTED:
        _FITTED[scores.results] = _fitted(scores)
    fitted = {
        name: fit for name, fit in _FITTED[scores.results].items() if name not in scores.cheap
    }
    lacking = [name for name, (model, _) in fitted.items() if model is None]
    need = f"a model needs the results of at least {LEAST_POINTS} designs"
    if len(lacking) == len(fitted) and (scores.specification.simulated or not scores.cheap):
        found = max((n_designs for _, n_designs in fitted.values()), default=0)
        raise ValueError(f"{need}, and there are {found}: simulate more designs first")
    if lacking:
        warnings.warn(f"{need}, so these outputs get NaN: {lacking!s:.200}", stacklevel=4)
    return fitted


def _fitted(scores: Scores) -> Fitted:
    """A design with several rows counts once, with the mean of its known values."""
    results, space = scores.results, scores.results.variables.space
    X, (lower, upper) = _encoded(results.X, results.variables), space.box
    # Results from beyond the present bounds help, unless they are more than a range away.
    is_near = (abs(X - X.clip(lower, upper)) <= upper - lower).all(axis=1)
    rows = np.flatnonzero((results.inside | is_near) & results.has_outputs)
    numbers = scores.design_numbers[rows]
    X = X[rows[np.sort(np.unique(numbers, return_index=True)[1])]]  # oldest first
    variables, fitted = models.Variables(space), {}
    for name, values in results.numeric_outputs().items():
        y = pd.Series(values[rows]).groupby(numbers, sort=False).mean().to_numpy()
        n_designs = int(np.sum(abs(y) < BEYOND_MODELS))
        model = Model.fitted(variables, X, y) if n_designs >= LEAST_POINTS else None
        fitted[name] = model, n_designs
    return fitted


def _encoded(rows: Floats, variables: Variables) -> Floats:
    """As the models take them. A `LogReal` that is not positive becomes NaN."""
    X, is_log = rows.copy(), variables.space.logarithmic
    X[:, is_log] = np.log(np.where(X[:, is_log] > 0, X[:, is_log], math.nan))
    return X


def _rows_of(designs: Any, variables: Variables) -> tuple[Floats, Any]:
    """The user's designs as rows of floats, and their index if they have one."""
    index = None
    if isinstance(designs, pd.DataFrame):
        designs, index = designs.to_dict("records"), designs.index
    elif isinstance(designs, Mapping | pd.Series):
        designs = [dict(designs)]
    listed = list(designs) if isinstance(designs, Iterable) else [designs]
    rows = np.empty((len(listed), len(variables.names)))
    for i, design in enumerate(listed):
        if not isinstance(design, Mapping):
            raise TypeError(f"designs must be a dict, dicts or a DataFrame; got {design!r:.80}")
        rows[i] = variables.space.plain_row(design, f"design {i}")
    for i, k in np.argwhere(~np.isfinite(_encoded(rows, variables))):
        raise ValueError(f"design {i}: {rows[i, k]} is no value of {variables.names[k]!r}")
    return rows, index


def _free_name(wanted: str, taken: Collection[str]) -> str:
    """The user's names stay as they are, so ours gives way."""
    name = wanted
    while name in taken:
        name += "_"
    if name != wanted:
        warnings.warn(f"the name {wanted!r} is taken, so that column is {name!r}", stacklevel=4)
    return name
