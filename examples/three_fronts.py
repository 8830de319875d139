"""Draw the README's picture: NSGA-II, RDEx-CMOP and RDExPlus on SDC3, against the true front.

Each panel shows the run with the median IGD, so that no algorithm is shown at its luckiest.
"""

import argparse

import numpy as np
from matplotlib.figure import Figure
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.indicators.igd import IGD
from pymoo.optimize import minimize

from pymoo_rdex import SDC, RDExCMOP, RDExPlus

ALGORITHMS = {
    "NSGA-II": (NSGA2, "#009E73"),
    "RDEx-CMOP": (RDExCMOP, "#0072B2"),
    "RDExPlus": (RDExPlus, "#D55E00"),
}


def median_run(problem, algorithm, evals, runs):
    """The IGD and the front of the median run of the seeds 1 to `runs`."""
    results = []
    for seed in range(1, runs + 1):
        F = minimize(problem, algorithm(), ("n_eval", evals), seed=seed).F
        if F is None:  # no point was feasible
            results.append((np.inf, np.empty((0, 2))))
        else:
            results.append((IGD(problem.pareto_front())(F), F))
    return sorted(results, key=lambda result: result[0])[runs // 2]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--evals", type=int, default=200_000)
    parser.add_argument("--runs", type=int, default=5)
    parser.add_argument("--out", default="three-fronts.png")
    options = parser.parse_args()

    problem = SDC(3)
    figure = Figure(figsize=(9, 3.4), layout="constrained")
    panels = figure.subplots(1, 3, sharex=True, sharey=True)
    for axes, (name, (algorithm, colour)) in zip(panels, ALGORITHMS.items(), strict=True):
        igd, F = median_run(problem, algorithm, options.evals, options.runs)
        axes.scatter(*F.T, s=45, color=colour, alpha=0.6, linewidths=0, label="points found")
        axes.scatter(*problem.pareto_front().T, s=1.5, color="black", linewidths=0)
        axes.plot([], [], color="black", label="true front")  # the dots are too small for a legend
        axes.set(title=f"{name}: IGD {igd:.3g}", xlabel="objective $f_1$")
        axes.spines[["top", "right"]].set_visible(False)
        axes.legend(frameon=False, loc="upper right")
    panels[0].set_ylabel("objective $f_2$")
    figure.savefig(options.out, dpi=130)


if __name__ == "__main__":
    main()
