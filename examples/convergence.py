"""Plot IGD against evaluations on SDC7, recorded by a callback."""

import argparse

from matplotlib.figure import Figure
from pymoo.optimize import minimize

from pymoo_rdex import SDC, RDExCMOP, RDExPlus
from pymoo_rdex.study import TraceRecorder

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--evals", type=int, default=200_000)
parser.add_argument("--out", default="convergence.png")
options = parser.parse_args()

figure = Figure(layout="constrained")
axes = figure.add_subplot(title="SDC7", xlabel="evaluations", ylabel="IGD", yscale="log")
for algorithm in RDExCMOP(), RDExPlus():
    recorder = TraceRecorder()
    minimize(SDC(7), algorithm, ("n_eval", options.evals), seed=1, callback=recorder)
    trace = recorder.trace()  # IGD is NaN, and so not drawn, while nothing is feasible
    axes.plot(trace.evals, trace.igd, label=type(algorithm).__name__)
axes.legend()
figure.savefig(options.out)
