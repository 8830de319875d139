"""Keep four runs of an external program going. Kill this at any time: the same command goes on."""

import argparse
import subprocess
import sys
from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait
from pathlib import Path

import numpy as np
from pymoo.core.problem import Problem
from pymoo.visualization.scatter import Scatter

from pymoo_rdex import RDExSurrogate

PROGRAM = [sys.executable, "-S", Path(__file__).parent / "simulator" / "beam.py"]
WORKERS = 4
LOWER, UPPER = np.array([[0.125, 0.1, 0.1, 0.125], [5, 10, 10, 5]])
BEAM = Problem(n_var=4, n_obj=2, n_ieq_constr=2, xl=LOWER, xu=UPPER)


def weld_fits_the_beam(x):
    return x[0] - x[3]


def simulate(design, seconds):
    command = [*PROGRAM, *map(str, design.X), str(seconds)]
    try:
        printed = subprocess.run(command, capture_output=True, check=True, timeout=600).stdout
        cost, deflection, shear, bending = map(float, printed.split())
    except (subprocess.SubprocessError, ValueError):
        return design.set("F", np.nan)  # the search learns to avoid such designs
    return design.set("F", [cost, deflection]).set("G", [shear - 13_600, bending - 30_000])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--evals", type=int, default=100)
    parser.add_argument("--seconds", type=float, default=0, help="how long a simulation takes")
    parser.add_argument("--checkpoint", default="external_program.npz")
    parser.add_argument("--out", default="external_program.png")
    options = parser.parse_args()

    algorithm = RDExSurrogate(
        WORKERS, cheap_constraints=weld_fits_the_beam, checkpoint=options.checkpoint
    )
    algorithm.setup(BEAM, termination=("n_eval", options.evals), seed=1, verbose=True)
    with ThreadPoolExecutor(WORKERS) as pool:
        # What was running when the last process was killed starts again.
        running = {pool.submit(simulate, design, options.seconds) for design in algorithm.pending}
        while algorithm.has_next():
            room = min(WORKERS, options.evals - algorithm.evaluator.n_eval) - len(running)
            for design in algorithm.ask(room) if room > 0 else []:
                running.add(pool.submit(simulate, design, options.seconds))
            done, running = wait(running, return_when=FIRST_COMPLETED)
            algorithm.tell([future.result() for future in done])

    res = algorithm.result()
    print(
        f"{len(res.F)} designs from {len(res.pop)} runs; the cheapest costs {res.F[:, 0].min():.3f}"
    )
    Scatter(title="Welded beam", labels=["cost", "deflection (in)"]).add(res.F).save(options.out)


if __name__ == "__main__":
    main()
