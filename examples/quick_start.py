"""Run RDEx-CMOP on SDC3 as the competition did, and save a plot of the front."""

import argparse

from pymoo.indicators.igd import IGD
from pymoo.optimize import minimize
from pymoo.visualization.scatter import Scatter

from pymoo_rdex import SDC, RDExCMOP

# Tao and others, arXiv:2604.03708: the mean and the standard deviation of the final IGD on SDC3.
PAPER_MEAN, PAPER_DEVIATION = 0.948, 0.117

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--evals", type=int, default=200_000)
parser.add_argument("--out", default="front.png")
options = parser.parse_args()

problem = SDC(3)
res = minimize(problem, RDExCMOP(), ("n_eval", options.evals), seed=1)

if res.F is None:
    ours = "no feasible point"
else:
    ours = f"IGD {IGD(problem.pareto_front())(res.F):.3f} with {len(res.F)} feasible points"
summary = (
    f"This run: {ours}, after {options.evals} evaluations\n"
    f"The paper: mean IGD {PAPER_MEAN} ± {PAPER_DEVIATION} in 30 runs of 200000 evaluations"
)
print(summary)
print("IGD is the mean distance from the true front to the nearest point found. Lower is better.")
print("SDC3 is hard: the paper's runs also end far from the true front. Try RDExPlus on it.")

plot = Scatter(title=f"RDEx-CMOP on SDC3\n{summary}", legend=True)
plot.add(problem.pareto_front(), color="black", s=2, label="true front")
if res.F is not None:
    plot.add(res.F, label="RDEx-CMOP")
plot.save(options.out)
print(f"Saved {options.out}")
