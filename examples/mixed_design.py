"""Design a tie bar from a material, a number of rods, their diameter, and whether to coat them."""

import argparse
import math
from typing import NamedTuple

from pymoo.core.problem import ElementwiseProblem
from pymoo.core.variable import Binary, Choice, Integer, Real
from pymoo.optimize import minimize
from pymoo.visualization.scatter import Scatter

from pymoo_rdex import RDExPlus


class Material(NamedTuple):
    name: str
    price: float  # a kilogram
    density: float  # kg/m³
    strength: float  # MPa
    corrosion: float  # mm of radius over its life, if bare


MATERIALS = [
    Material("steel", 1.0, 7850, 350, 1.5),
    Material("aluminium", 4.0, 2700, 240, 0.4),
    Material("titanium", 30.0, 4430, 880, 0.0),
]
LOAD, LENGTH = 200e3, 2.0  # N and m


class TieBar(ElementwiseProblem):
    def __init__(self):
        variables = {
            "material": Choice(options=MATERIALS),
            "rods": Integer(bounds=(1, 8)),
            "diameter": Real(bounds=(5, 25)),  # mm
            "coated": Binary(),
        }
        super().__init__(vars=variables, n_obj=2, n_ieq_constr=1)

    def _evaluate(self, x, out, *args, **kwargs):
        material, rods, radius = x["material"], x["rods"], x["diameter"] / 2
        mass = rods * math.pi * (radius / 1000) ** 2 * LENGTH * material.density
        sound_radius = radius if x["coated"] else radius - material.corrosion
        usage = LOAD / (rods * math.pi * sound_radius**2) / material.strength
        cost = mass * material.price + rods * (5 if x["coated"] else 2)
        out["F"], out["G"] = [cost, mass], [usage - 1]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--evals", type=int, default=5000)
    parser.add_argument("--out", default="mixed_design.png")
    options = parser.parse_args()

    res = minimize(TieBar(), RDExPlus(), ("n_eval", options.evals), seed=1)

    for i in res.F[:, 0].argsort():
        x, (cost, mass) = res.X[i], res.F[i]
        finish = "coated" if x["coated"] else "bare"
        design = f"{x['rods']} × {x['diameter']:.1f} mm {finish} {x['material'].name}"
        print(f"{design:32} cost {cost:6.1f}, mass {mass:5.2f} kg")
    Scatter(title="Tie bar", labels=["cost", "mass (kg)"]).add(res.F).save(options.out)


if __name__ == "__main__":
    main()
