"""The groups of problems on which RDExPlus is measured, each with its budget and its peers."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

import designs
import families
import moocore
import numpy as np
import peers
import problems
import rough
import rough_designs
import small_budget_problems
from pymoo.core.problem import Problem
from pymoo.problems import get_problem
from trials import Solver, solver_of

from pymoo_rdex import SDC, RDExCMOP, RDExPlus
from pymoo_rdex.problems.fronts import spherical_front

PEERS: dict[str, Solver] = {
    "pymoo": solver_of(peers.pymoos_suggestion),
    "nsga3": solver_of(peers.nsga3),
    "slsqp": peers.multistart_slsqp,
    "rdex": solver_of(lambda problem: RDExCMOP()),
}


def plus_solver(make: Callable[..., RDExPlus] = RDExPlus) -> Solver:
    """With the population of its peers."""
    return solver_of(lambda p: make(100 if p.n_obj < 5 else len(peers.many_directions(p))))


def own_front(name: str, problem: Problem, folder: Path) -> np.ndarray:
    return problem.pareto_front()


def published_front(name: str, problem: Problem, folder: Path) -> np.ndarray:
    if name in ("truss2d", "srn", "bnh"):  # pymoo computes these
        return problem.pareto_front()
    for path in folder.rglob(f"{name}.pf"):
        return np.loadtxt(path)
    raise SystemExit(f"{folder} lacks {name}.pf: give --fronts")


def no_front(name: str, problem: Problem, folder: Path) -> np.ndarray:
    return np.empty((0, problem.n_obj))


def embedded_front(name: str, problem: Problem, folder: Path) -> np.ndarray:
    along = np.linspace(0, 1, 1000)
    return np.c_[along, 1 - along**0.7]


def families_front(name: str, problem: Problem, folder: Path) -> np.ndarray:
    return families.FRONT


def sphere_front(name: str, problem: Problem, folder: Path) -> np.ndarray:
    """The feasible ones among random directions, as a lattice would be NSGA-III's own."""
    directions = np.random.default_rng(0).dirichlet(np.ones(problem.n_obj), 5000)
    front = np.vstack((spherical_front(problem.n_obj, 50), directions))
    front /= np.linalg.norm(front, axis=1, keepdims=True)
    if not problem.n_ieq_constr:
        return front
    radius = 0.5  # C2-DTLZ2 keeps the caps around the corners and the centre
    centres = np.vstack((np.eye(problem.n_obj), np.full(problem.n_obj, problem.n_obj**-0.5)))
    return front[(np.linalg.norm(front[:, None] - centres, axis=2) <= radius).any(axis=1)]


class Group(NamedTuple):
    evals: int
    problems: dict[str, Callable[[], Problem]]
    peers: tuple[str, ...]
    known_front: Callable[[str, Problem, Path], np.ndarray] = no_front
    pooled: bool = True  # the best points of all runs join the known front
    runs: int = 15
    peer_runs: int = 3  # pymoo's algorithms and SLSQP take ten times as long as RDExPlus
    all_evaluated: bool = False  # every evaluated point counts, and not only those returned

    def runs_of(self, solver: str) -> int:
        return self.peer_runs if solver in PEERS else self.runs

    def reference(self, name: str, found: list[np.ndarray], folder: Path) -> np.ndarray:
        front = self.known_front(name, self.problems[name](), folder)
        points = np.vstack([front, *found]) if self.pooled else front
        return moocore.filter_dominated(points) if self.pooled and len(points) else points


def _of_pymoo(*names: str) -> dict[str, Callable[[], Problem]]:
    return {name: partial(get_problem, name.lower()) for name in names}


def _with_objectives(make: Callable[..., Problem], *sets: str) -> dict[str, Callable[[], Problem]]:
    return {f"{make.__name__}-{each}": partial(make, each.split("-")) for each in sets}


_ENGINEERING = _of_pymoo("welded_beam", "truss2d", "carside", "osy", "tnk", "srn", "bnh")
_DISCRETE = problems.knapsack, problems.car_bodies, problems.plant, problems.SteppedBeam
_LARGE = {
    "portfolio500": partial(problems.portfolio, 500),
    "dispatch10": partial(problems.dispatch, 10),
    "dispatch3": partial(problems.dispatch, 3),
    "dispatch3-pair": partial(problems.dispatch, 3, "pair", 0.5),
    "dispatch3-abs": partial(problems.dispatch, 3, "abs", 0.5),
}
_POWER_FLOW = _with_objectives(
    problems.power_flow, "loss-voltage", "cost-loss", "cost-loss-voltage"
)
_MICROGRID = _with_objectives(
    problems.microgrid, "loss-voltage", "loss-reactive", "loss-reactive-voltage"
)
_NARROW = {
    "tubes": problems.tubes,
    "barrier": problems.barrier,
    "embedded2": partial(problems.embedded, 2),
}
# g20 has no known feasible point.
_EMBEDDED = {
    f"embedded{k}": partial(problems.embedded, k) for k in range(1, 25) if k not in (2, 20)
}
_MANY = {
    f"{name}-{n_obj}": partial(get_problem, name, n_var=n_obj + 9, n_obj=n_obj)
    for name in ("dtlz2", "c2dtlz2")
    for n_obj in (5, 8)
}
_CHAINS = {
    f"chain{n_obj}-{n_links + 1}": partial(problems.Chain, n_obj, n_links)
    for n_obj, n_links in ((2, 1), (2, 7), (3, 3))
}
_MW = _of_pymoo(*(f"MW{k}" for k in range(1, 15)))
_DASCMOP = {f"dascmop{k}_7": partial(get_problem, f"dascmop{k}", 7) for k in range(1, 10)}

_GEARBOXES = {f"gearbox{stages}": partial(rough.gearbox, stages) for stages in (3, 4)}
_ROUGH = {
    f"{make.__name__}-{name}": partial(make, name)
    for make in (rough.pass_or_fail, rough.rounded_inside)
    for name in ("osy", "welded_beam", "carside")
} | {
    make.__name__: make
    for make in (
        rough.spring,
        rough.circuit_board,
        rough.roof_truss,
        rough.heat_exchanger,
        rough.transformer,
    )
}
_DESIGNS = {
    make.__name__: make
    for make in (
        rough_designs.battery_pack,
        rough_designs.pipeline,
        rough_designs.concrete_frame,
        rough_designs.insulated_wall,
        designs.coil_spring,
        designs.i_beam,
    )
}
# Only RDExSurrogate was tuned on some of these.
_UNSEEN = small_budget_problems.HELD_OUT | small_budget_problems.TUNED_ON
_FAMILIES = {
    make.__name__: make for make in (families.basins, families.Materials, families.stepped_basins)
}
_SDC = {f"SDC{k}": partial(SDC, k) for k in range(1, 16)}
_of_known_front = partial(Group, pooled=False)

GROUPS = {
    "unseen": Group(5_000, _UNSEEN, ("pymoo",), peer_runs=5),
    "designs": Group(5_000, _DESIGNS, ("pymoo",)),
    "gearbox-5000": Group(5_000, _GEARBOXES, ("pymoo",), peer_runs=15),
    "gearbox-20000": Group(20_000, _GEARBOXES, ("pymoo",), peer_runs=15),
    "rough": Group(5_000, _ROUGH, ("pymoo",), peer_runs=15),
    "families-5000": _of_known_front(5_000, _FAMILIES, ("pymoo",), families_front),
    "families-20000": _of_known_front(20_000, _FAMILIES, ("pymoo",), families_front),
    "decay": Group(5_000, {"decay": rough.decay}, ("pymoo",)),
    "mw-2000": _of_known_front(2_000, _MW, (), published_front, all_evaluated=True),
    "mw-8000": _of_known_front(8_000, _MW, (), published_front, all_evaluated=True),
    "engineering-2000": Group(2_000, _ENGINEERING, (), published_front, all_evaluated=True),
    "engineering-8000": Group(8_000, _ENGINEERING, (), published_front, all_evaluated=True),
    "engineering-5000": Group(5_000, _ENGINEERING, ("pymoo",), published_front),
    "engineering": Group(20_000, _ENGINEERING, ("pymoo",), published_front),
    "discrete": Group(10_000, {make.__name__: make for make in _DISCRETE}, ("pymoo",)),
    "equalities": _of_known_front(10_000, _CHAINS, ("rdex",), own_front),
    "many": _of_known_front(30_000, _MANY, ("nsga3",), sphere_front),
    "large": Group(30_000, _LARGE, ("rdex",)),
    "mw": _of_known_front(60_000, _MW, ("pymoo",), published_front),
    "dascmop": _of_known_front(100_000, _DASCMOP, ("pymoo",), published_front),
    "narrow": Group(100_000, _NARROW, ("rdex",)),
    "embedded": _of_known_front(100_000, _EMBEDDED, ("rdex",), embedded_front),
    "power-flow": Group(200_000, _POWER_FLOW, ("slsqp",)),
    "microgrid": Group(200_000, _MICROGRID, ("slsqp",)),
    "sdc": _of_known_front(200_000, _SDC, (), own_front, runs=30),
}
