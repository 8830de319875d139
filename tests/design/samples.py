"""A beam as a simulator, and ways to look at its log."""

import csv

from pymoo.core.mixed import MixedVariableGA
from pymoo.core.variable import Binary, Choice, Integer, Real
from pymoo.operators.survival.rank_and_crowding import RankAndCrowding
from pymoo.optimize import minimize

from pymoo_rdex import DesignProblem, LogReal

STIFFNESS = {"steel": 3.0, "wood": 0.5, "=alloy": 1.0}
VARIABLES = {
    "width": LogReal(bounds=(0.01, 1)),
    "height": Real(bounds=(1 / 3, 2)),
    "ribs": Integer(bounds=(0, 4)),
    "hollow": Binary(),
    "material": Choice(options=list(STIFFNESS)),
    "bolt": Choice(options=[-1.5e-13, 0.1 + 0.2, 8]),
}


def beam(design):
    area = design["width"] * design["height"] * (0.6 if design["hollow"] else 1)
    stiffness = STIFFNESS[design["material"]] * area * design["height"] ** 2
    return {
        "mass": area + 0.01 * design["ribs"],
        "stiffness": stiffness * (1 + 0.1 * design["ribs"]),
        "stress": 1 / (area * design["height"]),
    }


class Counted:
    """A simulator that keeps the designs it was given."""

    def __init__(self, simulate=beam):
        self.simulate, self.designs = simulate, []

    def __call__(self, design):
        self.designs.append(dict(design))
        return self.simulate(design)


def beam_problem(simulate=beam, **options):
    question = {"minimize": ["mass"], "maximize": ["stiffness"], "at_most": {"stress": 8}}
    return DesignProblem(simulate, **{"vars": VARIABLES, **question, **options})


def designs(n, start=0):
    return [
        {
            "width": 0.99 ** (7 * k + 1),
            "height": 1 / 3 + k / 17 % 1,
            "ribs": k % 5,
            "hollow": k % 2 == 1,
            "material": list(STIFFNESS)[k % 3],
            "bolt": VARIABLES["bolt"].options[k // 2 % 3],
        }
        for k in range(start, start + n)
    ]


def run_ga(problem, n_eval=30):
    algorithm = MixedVariableGA(pop_size=10, survival=RankAndCrowding())
    return minimize(problem, algorithm, ("n_eval", n_eval), seed=1)


def rows_of(path, encoding="utf-8", **options):
    with open(path, newline="", encoding=encoding) as file:
        return list(csv.DictReader(file, **options))


def save(path, rows, encoding="utf-8", **options):
    with open(path, "w", newline="", encoding=encoding) as file:
        writer = csv.DictWriter(file, list(rows[0]), **options)
        writer.writeheader()
        writer.writerows(rows)
