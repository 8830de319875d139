"""Rough problems: their variables are declared real, but the models round, count and clip inside.

The data are made up.
"""

import numpy as np
from problems import Made
from pymoo.problems import get_problem


def made(outputs, bounds, n_obj=2):
    """A problem from its function and a (lower, upper) pair for each variable."""
    lower, upper = np.array(bounds, dtype=float).T
    n_constraints = outputs(lower[None])["G"].shape[1]
    return Made(outputs, n_obj, n_var=len(lower), n_ieq_constr=n_constraints, xl=lower, xu=upper)


def _like(inner, outputs):
    return made(outputs, np.c_[inner.xl, inner.xu], inner.n_obj)


def rounded_inside(name, steps=12):
    """One of pymoo's problems that snaps every second variable to a grid without declaring it."""
    inner = get_problem(name)

    def outputs(X):
        U = (X - inner.xl) / (inner.xu - inner.xl)
        U[:, 1::2] = np.round(U[:, 1::2] * steps) / steps
        with np.errstate(all="ignore"):
            F, G = inner.evaluate(inner.xl + U * (inner.xu - inner.xl))
        return {"F": F, "G": G}

    return _like(inner, outputs)


def pass_or_fail(name):
    """One of pymoo's problems whose constraints say only whether they hold."""
    inner = get_problem(name)

    def outputs(X):
        F, G = inner.evaluate(X)
        return {"F": F, "G": (G > 0) * 1.0}

    return _like(inner, outputs)


def decay():
    """Fit four rates that span ten decades to the early and the late part of a curve."""
    times = np.logspace(-2, 7, 60)

    def curve(rates):
        return (np.arange(1, 5)[:, None] * np.exp(-rates[..., None] * times)).sum(-2)

    measured = curve(np.array([3e-6, 2e-4, 5e-2, 7.0]))

    def outputs(X):
        squares = (curve(X) - measured) ** 2
        return {"F": np.c_[squares[:, :30].mean(1), squares[:, 30:].mean(1)] ** 0.5}

    return Made(outputs, n_var=4, xl=1e-8, xu=1e2)


def gearbox(stages=3):
    """Mass against ratio. A number packs a tooth count with a shift, and collisions are counted."""
    i, j = np.triu_indices(2 * stages, 1)
    i, j = i[j - i != stages], j[j - i != stages]  # a pinion and its wheel must touch

    def outputs(X):
        pinion, wheel, module, face, height, angle = X.reshape(len(X), stages, 6).transpose(2, 0, 1)
        z1, z2 = np.floor(pinion), np.floor(wheel)
        shift1, shift2 = 0.7 * (pinion - z1) - 0.1, 1.2 * (wheel - z2) - 0.6
        ratios, r1, r2 = np.cumprod(z2 / z1, axis=1), module * z1 / 2, module * z2 / 2
        stress = 900 * ratios / (z2 * face * module**2 * (1 + shift1))
        overlap = 1.88 - 3.2 * (1 / z1 + 1 / z2) - 0.4 * (shift1 + shift2)
        sliding = 22 * (1 - shift1) / z1 + abs(shift1 + shift2)
        axes = np.cumsum((r1 + r2) * np.exp(1j * np.cumsum(angle, axis=1)), axis=1)
        centres, radii = np.c_[np.zeros(len(X)), axes[:, :-1], axes], np.c_[r1, r2]
        levels, faces = np.tile(np.cumsum(height, axis=1), 2), np.tile(face, 2)
        touch = abs(centres[:, i] - centres[:, j]) < radii[:, i] + radii[:, j]
        touch &= abs(levels[:, i] - levels[:, j]) < (faces[:, i] + faces[:, j]) / 2
        width = (centres.imag + radii).max(1) - (centres.imag - radii).min(1)
        depth = (levels + faces / 2).max(1) - (levels - faces / 2).min(1)
        teeth = stress.max(1) / 150 - 1, 1.45 - overlap.min(1), sliding.max(1) - 1.3
        housing = touch.sum(1), width / 50 - 1, depth / 35 - 1
        return {
            "F": np.c_[(radii**2 * faces).sum(1), -ratios[:, -1]],
            "G": np.column_stack((*teeth, 20 - ratios[:, -1], *housing)),
        }

    stage = [(9, 41), (30, 81), (0.3, 1), (5, 15), (-20, 20), (-np.pi, np.pi)]
    return made(outputs, stage * stages)


def spring():
    """Volume against stress. The coils are rounded to a whole number, and the wire to a gauge."""
    gauges = np.geomspace(0.009, 0.5, 42)

    def outputs(X):
        coils, diameter = np.round(X[:, 0]), X[:, 1]
        wire = gauges[abs(X[:, 2:] - gauges).argmin(axis=1)]
        index = diameter / wire
        wahl = (4 * index - 1) / (4 * index - 4) + 0.615 / index
        stress = 8000 * wahl * diameter / (np.pi * wire**3)
        stiffness = 11.5e6 * wire**4 / (8 * coils * diameter**3)
        length = 1000 / stiffness + 1.05 * (coils + 2) * wire
        travel = 300 / stiffness - 6, 1.25 - 700 / stiffness
        return {
            "F": np.c_[np.pi**2 * diameter * wire**2 * (coils + 2) / 4, stress],
            "G": np.column_stack((stress / 189_000 - 1, length - 14, 3 - index, *travel)),
        }

    return made(outputs, [(1, 70), (0.6, 3), (0.009, 0.5)])


def circuit_board(n_parts=7):
    """Wire length against area. Parts turn by right angles, and their overlaps are counted."""
    rng = np.random.default_rng(0)
    sides, (i, j) = rng.uniform(8, 30, (2, n_parts)), np.triu_indices(n_parts, 1)
    wires = rng.integers(1, 6, len(i)) * (rng.random(len(i)) < 0.4)

    def outputs(X):
        x, y, turn = X.reshape(len(X), n_parts, 3).transpose(2, 0, 1)
        is_turned = np.round(turn / 90) % 2 == 1
        wide, high = np.where(is_turned, *sides), np.where(is_turned, *sides[::-1])
        dx, dy = abs(x[:, i] - x[:, j]), abs(y[:, i] - y[:, j])
        overlaps = (2 * dx < wide[:, i] + wide[:, j]) & (2 * dy < high[:, i] + high[:, j])
        width = (x + wide / 2).max(1) - (x - wide / 2).min(1)
        height = (y + high / 2).max(1) - (y - high / 2).min(1)
        hot_distance = np.hypot(dx[:, 0], dy[:, 0])  # the first two parts heat each other
        return {
            "F": np.c_[(dx + dy) @ wires, width * height, -np.minimum(hot_distance, 90)],
            "G": np.c_[overlaps.sum(1), np.ceil(width / 5) - 20, np.ceil(height / 5) - 14],
        }

    return made(outputs, [(0, 100), (0, 100), (0, 180)] * n_parts, n_obj=3)


def roof_truss(bays=4):
    """A cantilever truss: mass against sag. Bars come from a catalogue, in at most six sizes."""
    sizes = np.geomspace(1, 40, 16)  # square centimetres
    low, top = np.arange(0, 2 * bays, 2), np.arange(1, 2 * bays, 2)
    starts, ends = np.r_[low, top, top, low + 2], np.r_[low + 2, top + 2, low + 2, top + 2]
    incidence = (np.eye(2 * bays + 2)[ends] - np.eye(2 * bays + 2)[starts])[:, 2:]
    loads = np.tile([0, -20e3, 0, -5e3], bays)

    def outputs(X):
        choice, heights = np.minimum(X[:, : 4 * bays].astype(int), 15), X[:, 4 * bays :]
        area, nodes = sizes[choice] * 1e-4, np.zeros((len(X), 2 * bays + 2, 2))
        nodes[:, :, 0], nodes[:, 1::2, 1] = 1.5 * (np.arange(2 * bays + 2) // 2), heights
        bars = nodes[:, ends] - nodes[:, starts]
        length = np.linalg.norm(bars, axis=2)
        cosines = (bars / length[..., None])[:, :, None] * incidence[:, :, None]
        equilibrium = cosines.reshape(len(X), 4 * bays, 4 * bays).transpose(0, 2, 1)
        force = np.linalg.solve(equilibrium, loads[:, None])[..., 0]  # it is statically determinate
        buckling = -force * length**2 / (np.pi**2 * 210e9 * 0.8 * area**2)
        n_sizes = 1 + np.count_nonzero(np.diff(np.sort(choice, axis=1)), axis=1)
        sag = (force**2 * length / (210e9 * area)).sum(1) / -loads.sum()
        return {
            "F": np.c_[7850 * (area * length).sum(1), sag],
            "G": np.c_[
                (abs(force) / area).max(1) / 200e6 - 1, (buckling > 1).sum(1), n_sizes - 6.0
            ],
        }

    return made(outputs, [(0, 16)] * (4 * bays) + [(0.3, 2.5)] * (bays + 1))


def heat_exchanger(shells=2):
    """Cost against pumping power of shells in series, with whole tubes and two flow regimes."""

    def outputs(X):
        variables = X.reshape(len(X), shells, 7).transpose(2, 0, 1)
        shell, tube, pitch, length, passes, baffles, cut = variables
        tube, length = np.round(tube / 0.004) * 0.004, np.ceil(length / 0.5) * 0.5
        passes, spacing = 2 ** np.floor(passes), length / (np.floor(baffles) + 1)
        per_pass = np.maximum(np.floor(0.7 * (shell / (pitch * tube)) ** 2 / passes), 1)
        speed = 0.012 / (per_pass * np.pi * (0.8 * tube) ** 2 / 4)
        reynolds = speed * 0.8 * tube / 4e-6
        is_turbulent = reynolds > 2300
        inside = np.where(is_turbulent, 0.09 * reynolds**0.8, 8.0) * 0.4 / (0.8 * tube)
        friction = np.where(is_turbulent, 0.316 * reynolds**-0.25, 64 / reynolds)
        cross_speed = 0.02 / (shell * spacing * (1 - 1 / pitch))
        outside = 900 * cross_speed**0.55 * tube**-0.45 * np.clip(1.3 - 1.5 * cut, 0.7, 1)
        area = np.pi * tube * length * per_pass * passes
        duty = (area / (1 / inside + 1 / outside + 3e-4)).sum(1)
        tube_loss = passes * (friction * length / (0.8 * tube) + 4) * 500 * speed**2
        shell_loss = length / spacing * shell / tube * 60 * cross_speed**2 / np.sqrt(4 * cut)
        vibrates = cross_speed * spacing**2 > 18 * tube
        cost = (3000 + 260 * area**0.9 + 2500 * shell * length + 40 * np.floor(baffles)).sum(1)
        speeds = speed.max(1) / 2.5 - 1, 1 - speed.min(1) / 0.7
        shapes = (length / shell).max(1) / 12 - 1, (0.2 * shell / spacing).max(1) - 1
        return {
            "F": np.c_[cost, (0.012 * tube_loss + 0.02 * shell_loss).sum(1)],
            "G": np.column_stack((1 - duty / 90e3, vibrates.sum(1), *speeds, *shapes)),
        }

    shell = [(0.2, 1.2), (0.01, 0.04), (1.2, 2), (1, 8), (0, 3.99), (2, 40), (0.15, 0.45)]
    return made(outputs, shell * shells)


def transformer():
    """Mass, loss and leakage, with three windings of whole turns, layers and strands."""
    volts, amperes = np.array([400, 48, 12]), np.array([2.5, 15, 20])

    def outputs(X):
        leg, depth, window, height, kilohertz = X[:, :5].T
        turns, gauge, strands = np.round(X[:, 5:].reshape(len(X), 3, 3).transpose(2, 0, 1))
        depth, wire = np.ceil(depth / 5) * 5, 0.127 * 92 ** ((36 - gauge) / 39)  # millimetres
        bundle = 1.25 * wire * np.sqrt(strands)
        layers = np.ceil(turns / np.maximum(np.floor((height[:, None] - 4) / bundle), 1))
        builds = layers * (bundle + 0.1) + 0.5
        metres = turns * (2 * (leg + depth)[:, None] + 8 * (builds.cumsum(1) - builds / 2)) / 1e3
        copper = strands * np.pi * wire**2 / 4
        skin = np.clip(wire * np.sqrt(kilohertz)[:, None] / 2.1, 0, 3)
        ohms = 0.021 * metres / copper * (1 + skin**4 * layers**2 / 9)
        tesla = 400e3 / (4 * kilohertz * turns[:, 0] * leg * depth)
        core = 2 * leg * depth * (window + height + leg) / 1e3  # cubic centimetres
        loss = ohms @ amperes**2 + 0.012 * core * kilohertz**1.4 * tesla**2.6
        surface = 4 * (leg + window) * (height + leg + depth) / 100
        wrong_ratios = abs(turns / turns[:, :1] * 400 / volts - 1) > 0.08
        leakage = turns[:, 0] * metres[:, 0] * builds.sum(1) / height
        fits = builds.sum(1) / window - 1, tesla / 0.3 - 1, loss / (0.12 * surface) - 1
        return {
            "F": np.c_[4.8 * core + 8.9 * (metres * copper).sum(1), loss, leakage],
            "G": np.column_stack((*fits, wrong_ratios.sum(1))),
        }

    core = [(8, 40), (8, 60), (5, 30), (15, 80), (20, 200)]
    windings = [[(1, most), (18, 40), (1, 200)] for most in (150, 20, 6)]
    return made(outputs, core + [pair for winding in windings for pair in winding], n_obj=3)
