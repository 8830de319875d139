"""The panel that shows how each variable changes along the front."""

import math
from typing import Any

import numpy as np

from pymoo_rdex.design.plot.designs import GREY, LIGHT_BLUE, MOST_SHOWN, Designs, fitted
from pymoo_rdex.design.variables import Variables
from pymoo_rdex.kernels.jit import Bools, Floats, Ints

N_COLUMNS = 5
_BOUND_MARGIN = 0.01  # a real value this close to a bound, as a share of the range, is at it
_N_LEADING = 10  # the designs that stand in for the front of a single objective
_MOST_OPTION_LABELS = 7


def draw_variables(panel: Any, designs: Designs) -> None:
    """A small plot for each variable, which spans its bounds."""
    variables = designs.variables
    rows, along, title, label = _designs_to_show(designs)
    shares = _shares_of_range(designs.X[rows], variables)
    has_bounds = np.array([kind is not bool for kind in variables.types])
    has_bounds &= (variables.lower < variables.upper) & ~np.isin(
        variables.names, [*variables.options]
    )
    at_bound = has_bounds & (abs(shares - 0.5) >= 0.5 - _BOUND_MARGIN * ~variables.discrete)
    shown = np.arange(len(variables.names))
    if len(shown) > MOST_SHOWN:
        title += f": the {MOST_SHOWN} of {len(shown)} that matter most"
        shown = _by_importance(shares, designs.F[rows], at_bound)[:MOST_SHOWN]
    panel.suptitle(title, fontsize=10)
    panel.supxlabel(label, fontsize=9)
    n_rows = math.ceil(len(shown) / N_COLUMNS)
    n_columns = math.ceil(len(shown) / n_rows)
    colours = np.where(designs.best[rows], designs.colour, LIGHT_BLUE)
    for place, k in enumerate(shown.tolist()):
        axes = panel.add_subplot(n_rows, n_columns, place + 1)
        inside, notes = ~at_bound[:, k], []
        axes.scatter(along[inside], shares[inside, k], 16, colours[inside], linewidths=0)
        for end, marker, word in (0, "v", "lower"), (1, "^", "upper"):
            if has_bounds[k]:
                axes.axhline(end, color=GREY, lw=0.8, ls="--", zorder=0)
            if (marked := at_bound[:, k] & (shares[:, k].round() == end)).any():
                axes.scatter(along[marked], shares[marked, k], 24, colours[marked], marker=marker)
                notes.append(f"{marked.mean():.0%} at {word} bound")
        axes.set_title(fitted(variables.names[k], 110 // n_columns), fontsize=9, pad=14)
        note = ", ".join(notes).replace(" bound,", ",")
        axes.text(0.5, 1.02, note, transform=axes.transAxes, ha="center", va="bottom", size=7.5)
        axes.set_yticks(*_ticks(variables, k, shares[:, k]))
        axes.set_ylim(-0.08, 1.08)
        axes.tick_params(labelsize=8)
        _set_horizontal_axis(axes, along)


def _set_horizontal_axis(axes: Any, along: Floats) -> None:
    """There is room only for the labels of both ends."""
    ends = np.unique([along.min(), along.max()])
    if ends[0] > 0 and ends[-1] > 50 * ends[0]:
        axes.set_xscale("log")
        axes.xaxis.set_minor_formatter("")
    for digits in range(3, 7):
        labels = [f"{float(f'{end:.{digits}g}'):g}" for end in ends]
        if len(set(labels)) == len(ends):
            break
    axes.set_xticks(ends, labels)


def _designs_to_show(designs: Designs) -> tuple[Ints, Floats, str, str]:
    """Their rows, their places on the horizontal axis, the panel's title and that axis's label."""
    rows, label = np.flatnonzero(designs.best), designs.objective_label(0, 100)
    if not designs.has_front:
        title = "The variables of the closest designs"
        return rows, designs.violation[rows], title, "violation of the limits"
    title = "The variables along the front"
    if designs.F.shape[1] == 1:
        feasible, title = np.flatnonzero(designs.feasible), "The variables of the best designs"
        rows = feasible[np.argsort(designs.F[feasible, 0])][:_N_LEADING][::-1]
    return rows, designs.objectives[rows, 0], title, label


def _shares_of_range(X: Floats, variables: Variables) -> Floats:
    """0 is the lower bound and 1 the upper one, on the scale on which each variable is searched."""
    values = np.vstack([variables.lower, variables.upper, X])
    np.log(values, out=values, where=variables.space.logarithmic)
    offsets, widths = values[2:] - values[0], values[1] - values[0]
    shares: Floats = np.divide(offsets, widths, out=np.full(X.shape, 0.5), where=widths > 0)
    return shares


def _by_importance(shares: Floats, F: Floats, at_bound: Bools) -> Ints:
    """First the variables that rise or fall along the front, then those that stay at a bound.

    A variable without effect changes too, but with little correlation to the objectives' ranks.
    """
    ranks = F.argsort(axis=0).argsort(axis=0) - (len(F) - 1) / 2
    centred, spread = shares - shares.mean(axis=0), shares.std(axis=0)
    covariance = abs(ranks.T @ centred).max(axis=0) / len(F)
    correlation = covariance / np.maximum(ranks.std() * spread, 1e-12)
    importance = correlation**4 * spread + 0.03 * at_bound.mean(axis=0)
    return np.lexsort([spread, -importance])


def _ticks(variables: Variables, k: int, shares: Floats) -> tuple[list[float], list[str]]:
    """The bounds and their middle, or the options: of many, the one that is used most."""
    lower, upper, name = variables.lower[k], variables.upper[k], variables.names[k]
    if name in variables.options or variables.types[k] is bool:
        names = variables.space.choices[name].names if name in variables.options else [False, True]
        counts = np.bincount(np.rint(shares * upper).astype(int), minlength=len(names))
        indices = np.arange(len(names)) if len(names) <= _MOST_OPTION_LABELS else [counts.argmax()]
        places = [index / upper if upper else 0.5 for index in indices]
        return places, [
            fitted(str(names[index]), 12, 2 if len(names) < 5 else 1) for index in indices
        ]
    if lower == upper:
        return [0.5], [f"{lower:g}"]
    middle = math.sqrt(lower * upper) if variables.space.logarithmic[k] else (lower + upper) / 2
    label = "" if variables.discrete[k] and middle % 1 else f"{middle:.4g}"
    return [0, 0.5, 1], [f"{lower:.5g}", label, f"{upper:.5g}"]
