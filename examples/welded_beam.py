"""Design a welded beam on two processes. Stop it at any time: the same command goes on."""

import argparse
import multiprocessing

from pymoo.core.problem import ElementwiseProblem
from pymoo.optimize import minimize
from pymoo.parallelization import StarmapParallelization
from pymoo.problems.multi import WeldedBeam
from pymoo.visualization.scatter import Scatter

from pymoo_rdex import Checkpoint, RDExPlus

MODEL = WeldedBeam()


class SimulatedBeam(ElementwiseProblem):
    """Evaluates one design at a time, as a simulator would."""

    def __init__(self, **kwargs):
        super().__init__(n_var=4, n_obj=2, n_ieq_constr=4, xl=MODEL.xl, xu=MODEL.xu, **kwargs)

    def _evaluate(self, x, out, *args, **kwargs):
        out["F"], out["G"] = MODEL.evaluate(x)  # call your simulator here; give NaN if it fails


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--evals", type=int, default=10_000)
    parser.add_argument("--checkpoint", default="welded_beam.npz")
    parser.add_argument("--out", default="welded_beam.png")
    options = parser.parse_args()

    algorithm = RDExPlus(checkpoint=Checkpoint(options.checkpoint, every=5))
    with multiprocessing.Pool(2) as pool:
        problem = SimulatedBeam(elementwise_runner=StarmapParallelization(pool.starmap))
        res = minimize(problem, algorithm, ("n_eval", options.evals), seed=1)

    cheapest = res.F[:, 0].argmin()
    print(f"{len(res.F)} designs; the cheapest costs {res.F[cheapest, 0]:.3f}: {res.X[cheapest]}")
    Scatter(title="Welded beam", labels=["cost", "deflection (in)"]).add(res.F).save(options.out)


if __name__ == "__main__":
    main()
