"""Run RDEx-CMOP on SDC3 as the competition did, and save a plot of the front."""

import argparse

from pymoo.indicators.igd import IGD
from pymoo.optimize import minimize
from pymoo.visualization.scatter import Scatter

from pymoo_rdex import SDC, RDExCMOP

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--evals", type=int, default=200_000)
parser.add_argument("--out", default="front.png")
options = parser.parse_args()

problem = SDC(3)
res = minimize(problem, RDExCMOP(), ("n_eval", options.evals), seed=1)

plot = Scatter(title=f"SDC3 after {options.evals} evaluations", legend=True)
plot.add(problem.pareto_front(), plot_type="line", color="grey", label="reference front")
if res.F is not None:  # None means that no point was feasible
    plot.add(res.F, label="RDEx-CMOP")
    print(f"{len(res.F)} feasible points, IGD {IGD(problem.pareto_front())(res.F):.3f}")
plot.save(options.out)
print(f"saved {options.out}")
