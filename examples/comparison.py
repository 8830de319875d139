"""Plot the fronts of RDExPlus, RDEx-CMOP and pymoo's NSGA-II and C-TAEA on DAS-CMOP1."""

import argparse

from pymoo.algorithms.moo.ctaea import CTAEA
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.optimize import minimize
from pymoo.problems import get_problem
from pymoo.util.ref_dirs import get_reference_directions
from pymoo.visualization.scatter import Scatter

from pymoo_rdex import RDExCMOP, RDExPlus

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--evals", type=int, default=20_000)
parser.add_argument("--out", default="comparison.png")
options = parser.parse_args()

algorithms = {
    "NSGA-II": NSGA2(pop_size=100),
    "C-TAEA": CTAEA(get_reference_directions("das-dennis", 2, n_partitions=99)),
    "RDEx-CMOP": RDExCMOP(),
    "RDExPlus": RDExPlus(),
}
plot = Scatter(title=f"DAS-CMOP1 after {options.evals} evaluations", legend=True)
for (name, algorithm), marker in zip(algorithms.items(), "s^x.", strict=True):
    res = minimize(get_problem("dascmop1", 7), algorithm, ("n_eval", options.evals), seed=1)
    print(f"{name}: {0 if res.F is None else len(res.F)} feasible points")
    if res.F is not None:
        plot.add(res.F, label=name, marker=marker)
plot.save(options.out)
