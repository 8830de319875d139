"""Design models on which RDExSurrogate is compared with Optuna's GPSampler.

The data are made up, but for `branin_currin` and pymoo's BNH. The problems in `HELD_OUT` had no
part in the tuning of RDExSurrogate.
"""

from functools import partial

import numpy as np
from pymoo.core.problem import ElementwiseProblem
from pymoo.problems import get_problem

NOISE = 0.05  # the standard deviation, as a share of an objective's range over the box


class Simulated(ElementwiseProblem):
    """A problem from a function of one point that returns F and G, and the bounds as pairs."""

    def __init__(self, outputs, bounds):
        lower, upper = np.array(bounds, dtype=float).T
        F, G = outputs((lower + upper) / 2)
        super().__init__(n_var=len(lower), n_obj=len(F), n_ieq_constr=len(G), xl=lower, xu=upper)
        self.outputs = outputs

    def _evaluate(self, x, out, *args, **kwargs):
        out["F"], out["G"] = map(np.array, self.outputs(x))


def with_noise(problem, seed):
    """The same problem, with Gaussian noise on its objectives."""
    sample = np.random.default_rng(0).uniform(problem.xl, problem.xu, (1000, problem.n_var))
    sizes, rng = NOISE * np.ptp(problem.evaluate(sample)[0], axis=0), np.random.default_rng(seed)

    def outputs(x):
        F, G = problem.evaluate(x)
        return F + rng.normal(0, sizes), G

    return Simulated(outputs, np.c_[problem.xl, problem.xu])


def branin_currin():
    """The functions of Branin and of Currin and others, within a disc."""

    def outputs(x):
        a, b = 15 * x[0] - 5, 15 * x[1]
        branin = (b - 5.1 * a**2 / (4 * np.pi**2) + 5 * a / np.pi - 6) ** 2
        branin += 10 * (1 - 1 / (8 * np.pi)) * np.cos(a) + 10
        ratio = np.polyval([2300, 1900, 2092, 60], x[0]) / np.polyval([100, 500, 4, 20], x[0])
        currin = (1 - np.exp(-0.5 / max(x[1], 1e-9))) * ratio
        return [branin, currin], [(a - 2.5) ** 2 + (b - 7.5) ** 2 - 50]

    return Simulated(outputs, [(0, 1)] * 2)


def controller():
    """A PID loop around three lags: the error after a load against the gain of sensor noise."""
    s = 1j * np.geomspace(0.01, 100, 400)
    plant = np.exp(-0.3 * s) / ((1 + 4 * s) * (1 + s) * (1 + 0.5 * s))

    def outputs(x):
        gain, integral, derivative, lag = x
        control = gain * (1 + 1 / (integral * s) + derivative * s) / (1 + lag * s) ** 2
        sensitivity = 1 / (1 + plant * control)
        error, noise = (
            np.sqrt(abs(each[1:] * sensitivity[1:]) ** 2 @ np.diff(s.imag))
            for each in (plant / s, control)
        )
        phase = np.unwrap(np.angle(1 + plant * control))
        margin = np.copysign(1 / abs(sensitivity).max(), np.pi - abs(phase[-1]))  # < 0 if unstable
        return [error, noise], [0.6 - margin]

    return Simulated(outputs, [(0.2, 6), (1, 10), (0, 2), (0.05, 1)])


def ten_bar_truss():
    """A redundant cantilever truss: mass against sag, within limits on stress and buckling."""
    nodes = 3.0 * np.array([(2, 1), (2, 0), (1, 1), (1, 0), (0, 1), (0, 0)])
    starts, ends = np.array([(4, 2, 5, 3, 2, 0, 4, 5, 2, 3), (2, 0, 3, 1, 3, 1, 3, 2, 1, 0)])
    bars = nodes[ends] - nodes[starts]
    length = np.linalg.norm(bars, axis=1)
    incidence = (np.eye(6)[ends] - np.eye(6)[starts])[:, :4]
    strains = (incidence[:, :, None] * bars[:, None]).reshape(10, 8) / length[:, None] ** 2
    loads = np.array([0, 0, 0, -1e5, 0, 0, 0, -1e5])

    def outputs(x):
        area = 1e-4 * x
        moves = np.linalg.solve(70e9 * strains.T * (area * length) @ strains, loads)
        stress = 70e9 * strains @ moves
        buckling = -stress * length**2 / (np.pi**2 * 70e9 * 1.5 * area)
        limits = abs(stress).max() / 120e6 - 1, buckling.max() - 1
        return [2700 * area @ length, abs(moves).max()], limits

    return Simulated(outputs, [(2, 80)] * 10)


def wing(stations=6):
    """Drag against the spar's mass, by lifting-line theory, within limits on stall and stress."""
    angles = np.linspace(0, np.pi / 2, 21)[1:]
    y, orders = np.cos(angles), np.arange(1, 40, 2)
    sines, widths = np.sin(np.outer(angles, orders)), -np.diff(np.r_[1, y])
    arms, pressure, weight = np.maximum(y - y[:, None], 0), 1500, 12e3

    def outputs(x):
        span, depth = x[:2]
        chord, twist, wall = (
            np.interp(y, np.linspace(0, 1, stations), each) for each in x[2:].reshape(3, -1)
        )
        system = sines * (2 * span / (np.pi * chord[:, None]) + orders / np.sin(angles)[:, None])
        twisted, turned = np.linalg.solve(system, np.c_[np.radians(twist), np.ones(20)]).T
        needed = weight / (pressure * np.pi * span**2)
        series = twisted + turned * (needed - twisted[0]) / turned[0]
        lift = 4 * span * (sines @ series) / chord
        profile = 0.006 * chord**-0.2 * (1 + 2 * depth + 60 * depth**4) + 0.004 * lift**2
        drag = pressure * span * (np.pi * span * orders @ series**2 + profile * chord @ widths)
        moment = 3.8 * arms @ (pressure * lift * chord * widths) * span**2 / 4
        stress = moment / (0.3 * depth * chord**2 * wall * 1e-3)
        mass = span * (2.7 * 2 * (0.3 + depth) * chord * wall + 4 * chord) @ widths
        return [drag, mass], [lift.max() - 0.9, stress.max() / 250e6 - 1]

    sections = [(0.4, 2)] * stations + [(-4, 4)] * stations + [(0.5, 6)] * stations
    return Simulated(outputs, [(8, 16), (0.08, 0.2), *sections])


def reactor():
    """Two stirred tanks make B from A, and B decays: the yield against the cost."""

    def outputs(x):
        a, b, waste, catalyst = 1.0, 0.0, 0.0, x[4]
        for kelvin, minutes in x[:4].reshape(2, 2):
            rates = np.array([0.25, 0.02, 0.03]) * np.exp(
                np.array([6000, 9000, 4000]) * (1 / 350 - 1 / kelvin)
            )
            making, decay, pairing = minutes * rates * [catalyst / (0.5 + catalyst), 1, catalyst]
            a = 2 * a / (1 + making + np.sqrt((1 + making) ** 2 + 4 * pairing * a))
            b = (b + making * a) / (1 + decay)
            waste += decay * b
        cost = x[1] ** 0.7 + x[3] ** 0.7 + 4 * catalyst + 0.1 * (max(x[0], x[2]) - 310)
        return [-b, cost], [waste / b - 0.15, a - 0.5]

    return Simulated(outputs, [(310, 390), (1, 40)] * 2 + [(0.1, 2)])


def heat_sink():
    """Plate fins under a fan: thermal resistance against mass, within a limit on the air's heat."""

    def outputs(x):
        height, fin, gap, length, base, width = 1e-3 * x
        count = width / (fin + gap)
        opening, diameter = count * gap * height, 2 * gap * height / (gap + height)
        viscous, inertial = 48 * 1.8e-5 * length / diameter**2, 0.6 * (1.5 - gap / (fin + gap))
        slope = viscous + 60 * opening / 0.012  # the fan gives 60 Pa, or 12 litres a second
        speed = (np.sqrt(slope**2 + 240 * inertial) - slope) / (2 * inertial)
        graetz = 0.7 * speed * diameter**2 / (1.5e-5 * length)
        transfer = 0.026 / diameter * (7.54**3 + 1.85**3 * graetz) ** (1 / 3)
        reach = height * np.sqrt(2 * transfer / (200 * fin))
        conductance = transfer * count * length * (2 * height * np.tanh(reach) / reach + gap)
        air = 1200 * speed * opening
        spreading = np.log(np.hypot(width, length) / 0.02) / (2 * np.pi * 200 * base) / 3
        resistance = 1 / (air * -np.expm1(-conductance / air)) + spreading
        mass = 2700 * length * (width * base + count * fin * height)
        return [resistance, mass], [100 / air - 25, height / gap - 20]

    return Simulated(outputs, [(10, 60), (0.4, 3), (1, 8), (30, 150), (2, 12), (40, 120)])


def water_network():
    """The 17 pipes of a looped grid: cost against the worst loss of head, with limits on speed."""
    grid = np.arange(12).reshape(3, 4)
    starts, ends = np.r_[grid[:, :-1].flat, grid[:-1].flat], np.r_[grid[:, 1:].flat, grid[1:].flat]
    incidence = (np.eye(12)[ends] - np.eye(12)[starts])[:, 1:]
    rng = np.random.default_rng(0)
    length, demand = rng.uniform(300, 900, 17), rng.uniform(0.005, 0.03, 11)

    def outputs(diameter):
        resistance, flow = 10.67 * length / (130**1.852 * diameter**4.87), np.full(17, 0.02)
        for _ in range(25):  # Newton's method on the law of Hazen and Williams
            conductance = 1 / (1.852 * resistance * (abs(flow) + 1e-9) ** 0.852)
            kept = flow * (1 - 1 / 1.852)
            system = incidence.T * conductance @ incidence
            loss = np.linalg.solve(system, demand - incidence.T @ kept)
            flow = kept + conductance * (incidence @ loss)
        speed = abs(flow) / (np.pi * diameter**2 / 4)
        return [length @ diameter**1.5, loss.max()], [speed.max() - 2, loss.max() - 10]

    return Simulated(outputs, [(0.08, 0.5)] * 17)


def building(storeys=15):
    """Each storey's stiffness and damper: cost against drift, with a limit on shaking."""
    drifts = np.eye(storeys) - np.eye(storeys, k=-1)
    omega = np.geomspace(0.5, 40, 120)[:, None, None]
    ratio = (omega.ravel() / 12) ** 2
    ground = (1 + 1.44 * ratio) / ((1 - ratio) ** 2 + 1.44 * ratio) * np.gradient(omega.ravel())

    def outputs(x):
        stiffness, damper = x.reshape(2, -1) * [[storeys**2], [storeys]]
        links = stiffness + 1j * omega * (damper + 0.008 * stiffness)
        system = drifts.T * links @ drifts - omega**2 * np.eye(storeys)
        moves = np.linalg.solve(system, -np.ones((1, storeys, 1)))[..., 0]
        drift = storeys * np.sqrt(ground @ abs(moves @ drifts.T) ** 2)
        shaking = np.sqrt(ground @ abs(1 - omega.ravel() ** 2 * moves[:, -1]) ** 2)
        cost = x[:storeys].mean() / 10 + (x[storeys:] ** 0.8).mean() / 4
        return [cost, drift.max()], [shaking - 4.5 - storeys / 5]

    return Simulated(outputs, [(4, 30)] * storeys + [(0, 12)] * storeys)


def tram(sections=14):
    """The speed on each section of a hilly line: energy against time, with limits on the drive."""
    rng, mass = np.random.default_rng(0), 60e3
    length, slope = rng.uniform(250, 700, sections + 1), rng.normal(0, 0.015, sections + 1)

    def outputs(x):
        speed = np.r_[0, x, 0]
        mean, change = (speed[1:] + speed[:-1]) / 2, np.diff(speed**2) / (2 * length)
        force = mass * (change + 9.81 * (slope + 0.002)) + 9 * mean**2
        work = np.where(force > 0, force / 0.85, 0.4 * force) @ length  # brakes give some back
        limits = (force * mean).max() / 600e3 - 1, abs(change).max() / 0.7 - 1
        return [work / 3.6e6, (length / mean).sum()], limits

    return Simulated(outputs, [(5, 25)] * sections)


def tower(sections=15):
    """Each section's diameter and wall: mass against sway, with limits on buckling and period."""
    height = 90 / sections
    above = height * (np.arange(sections, 0, -1) - 0.5)  # from a section's middle to the top

    def outputs(x):
        diameter, wall = x.reshape(2, -1) * [[1], [1e-3]]
        masses, inertia = 7850 * np.pi * diameter * wall * height, np.pi * diameter**3 * wall / 8
        moment = 3e5 * above + np.maximum(above[:, None] - above, 0) @ (900 * diameter * height)
        weight = 9.81 * (2e5 + masses[::-1].cumsum()[::-1])
        stress = moment * diameter / (2 * inertia) + weight / (np.pi * diameter * wall)
        strength = 1 / np.hypot(1 / 300e6, diameter / (0.2 * 210e9 * wall))
        bending = above * height / (210e9 * inertia)
        period = 2 * np.pi * np.sqrt((2e5 + masses @ (1 - above / 90) ** 4) * (bending @ above))
        return [masses.sum() / 1e3, bending @ moment], [(stress / strength).max() - 1, period - 4.5]

    return Simulated(outputs, [(2.5, 6)] * sections + [(10, 40)] * sections)


TUNED_ON = {
    make.__name__: make for make in (branin_currin, controller, ten_bar_truss, wing, building)
}
HELD_OUT = {make.__name__: make for make in (reactor, heat_sink, tram, water_network, tower)}
# These are run `with_noise`.
NOISY_TUNED_ON = {"noisy_branin_currin": branin_currin, "noisy_bnh": partial(get_problem, "bnh")}
NOISY_HELD_OUT = {"noisy_reactor": reactor, "noisy_building": partial(building, 5)}
NOISY = NOISY_HELD_OUT | NOISY_TUNED_ON
PROBLEMS = HELD_OUT | TUNED_ON | NOISY
