"""Design problems that played no part in tuning RDExSurrogate.

All but `tank` follow textbook problems, loosely: they are not checked against any published suite.
"""

import numpy as np
from pymoo.core.problem import ElementwiseProblem
from pymoo.core.variable import Choice, Integer, Real


class Design(ElementwiseProblem):
    """A problem from a function of named variables that returns F, G and perhaps H."""

    def __init__(self, function, sizes, **variables):
        counts = dict(zip(("n_obj", "n_ieq_constr", "n_eq_constr"), sizes, strict=False))
        super().__init__(vars=variables, **counts)
        self.function = function

    def _evaluate(self, x, out, *args, **kwargs):
        out.update(zip("FGH", map(np.array, self.function(**x)), strict=False))


def real(low, high):
    return Real(bounds=(low, high))


def whole(low, high):
    return Integer(bounds=(low, high))


def coil_spring():
    """Volume against stress, with wire from a catalogue."""

    def outputs(coils, diameter, wire):
        index = diameter / wire
        wahl = (4 * index - 1) / (4 * index - 4) + 0.615 / index
        stress = 8000 * wahl * diameter / (np.pi * wire**3)
        stiffness = 11.5e6 * wire**4 / (8 * coils * diameter**3)
        length = 1000 / stiffness + 1.05 * (coils + 2) * wire
        G = [stress - 189_000, length - 14, 3 - index, 300 / stiffness - 6, 1.25 - 700 / stiffness]
        return [np.pi**2 * diameter * wire**2 * (coils + 2) / 4, stress], G

    wires = Choice(options=np.geomspace(0.009, 0.5, 42).round(4).tolist())
    return Design(outputs, (2, 5), coils=whole(1, 70), diameter=real(0.6, 3), wire=wires)


def water_resources():
    """Five costs of a storm drainage system."""

    def outputs(storage, treatment, overflow):
        both = storage * treatment
        F = [
            106_780.37 * (treatment + overflow) + 61_704.67,
            3000 * storage,
            305_700 * 2289 * treatment / (0.06 * 2289) ** 0.65,
            250 * 2289 * np.exp(-39.75 * treatment + 9.9 * overflow + 2.74),
            25 * (1.39 / both + 4940 * overflow - 80),
        ]
        a = np.array([0.00139, 0.000306, 12.307, 2.098, 2.138, 0.417, 0.164])
        b = np.array([4.94, 1.082, 49_408.24, 8046.33, 7883.39, 1721.26, 631.13])
        c = np.array([1.08, 1.0986, 45_948.98, 16_696.71, 10_705.04, 2136.54, 604.48])
        return F, a / both + b * overflow - c

    rates = {"treatment": real(0.01, 0.1), "overflow": real(0.01, 0.1)}
    return Design(outputs, (5, 7), storage=real(0.01, 0.45), **rates)


def i_beam():
    """Cross-section against deflection. The analysis fails where the web is slender."""

    def outputs(h, b, web, flange):
        clear = h - 2 * flange
        if clear <= 0 or clear / web > 60:
            return [np.nan] * 2, [np.nan]
        inertia = web * clear**3 + 2 * b * flange * (4 * flange**2 + 3 * h * clear)
        stress = 180_000 * h / inertia + 15_000 * b / (clear * web**3 + 2 * flange * b**3)
        return [2 * b * flange + web * clear, 60_000 / inertia], [stress - 16]

    plates = {"web": real(0.9, 5), "flange": real(0.9, 5)}
    return Design(outputs, (2, 1), h=real(10, 80), b=real(10, 50), **plates)


def tank():
    """Sheet area against height, for a tank with a conical roof that holds exactly 10 m³."""

    def outputs(r, wall, roof):
        area = np.pi * r * (r + 2 * wall + np.hypot(r, roof))
        return [area, wall + roof], [0.2 * r - roof], [np.pi * r**2 * (wall + roof / 3) - 10]

    return Design(outputs, (2, 1, 1), r=real(0.5, 3), wall=real(0.3, 5), roof=real(0.1, 2))


def tension_spring():
    """One objective, the weight, in a narrow feasible region."""

    def outputs(d, D, coils):
        shear = (4 * D**2 - d * D) / (12_566 * (D * d**3 - d**4)) + 1 / (5108 * d**2) - 1
        deflection, surge = 1 - D**3 * coils / (71_785 * d**4), 1 - 140.45 * d / (D**2 * coils)
        return [(coils + 2) * D * d**2], [deflection, shear, surge, (d + D) / 1.5 - 1]

    return Design(outputs, (1, 4), d=real(0.05, 2), D=real(0.25, 1.3), coils=real(2, 15))
