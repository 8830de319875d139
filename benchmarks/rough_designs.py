"""Design problems that round inside, or have mixed variables. The data are made up.

Each has several families of designs: a type or a count cannot change unless other variables do.
"""

import numpy as np
from designs import Design, real, whole
from pymoo.core.variable import Choice
from rough import made


def battery_pack():
    """Mass, price and heat. Cells come from a catalogue, and whole numbers of them are wired."""
    # Volts, ampere-hours, ohms, kilograms, price, and the most amperes.
    cells = np.array(
        [
            [3.6, 3.4, 0.035, 0.048, 4.0, 8],
            [3.6, 4.2, 0.016, 0.070, 7.5, 35],
            [3.2, 6.0, 0.012, 0.145, 5.0, 18],
            [3.2, 20.0, 0.003, 0.500, 26.0, 120],
            [2.3, 10.0, 0.002, 0.300, 21.0, 100],
        ]
    )

    def outputs(X):
        kind, series, parallel, rows = np.floor(X[:, :4]).T
        gap, air, busbar, depth = X[:, 4:].T
        volts, charge, ohms, mass, price, most = cells[kind.astype(int)].T
        n, current, side = series * parallel, 9000 / (volts * series), 0.3 * np.sqrt(mass) / 4
        heat = current**2 * series * (ohms / parallel + 0.004 * parallel / busbar)
        pitch, columns = side + gap / 1e3, np.ceil(n / rows / 2)
        fan = 4e-3 * air**3 * rows * columns * (1 + 2 / gap)
        cooling = np.where(air * gap > 9, 30 * air**0.8, 12 * air**0.5) * n * 12 * side**2
        rise = heat / cooling + heat / (400 * air * columns * gap * side / 10)
        energy = n * volts * charge * depth - (heat + fan) / 2
        weight = n * mass + 6e-4 * busbar * n + 25 * rows * columns * pitch**2
        return {
            "F": np.c_[weight, (n * price + 6 * series) * (1 + 2 * depth**4), heat + fan],
            "G": np.c_[
                abs(volts * series / 100 - 1) - 0.1,
                1 - energy / 4000,
                current / parallel / most - 1,
                rise / 25 - 1,
                (rows * pitch > 0.5) * 1.0 + (columns * pitch > 0.7),
            ],
        }

    counts = [(0, 4.99), (10, 60), (1, 30), (2, 30)]
    return made(outputs, [*counts, (0.5, 8), (0.5, 9), (2, 60), (0.5, 0.95)], n_obj=3)


def pipeline(legs=4):
    """Price against pumping power. Each leg has a stock pipe and a whole number of pumps."""
    bores, climbs = np.array([0.15, 0.2, 0.25, 0.3, 0.4, 0.5]), np.resize([60, -20, 110, 15], legs)

    def outputs(X):
        size, wall, pumps, speed = X.reshape(len(X), legs, 4).transpose(2, 0, 1)
        bore, wall, pumps = bores[size.astype(int)], np.ceil(wall) / 1e3, np.floor(pumps)
        velocity = 0.12 / (np.pi * bore**2 / 4)
        lifts = pumps * (90 * speed**2 - 20)
        losses = climbs + 0.018 * 6000 / bore * velocity**2 / 19.6
        outlets = 15 + np.cumsum(lifts - losses, axis=1)
        pressure = 1e4 * (outlets + losses) + 3e5 * velocity
        efficiency = np.clip(0.82 - 1.5 * (speed - 0.95) ** 2, 0.3, 1)
        reducers = np.count_nonzero(np.diff(bore, axis=1), axis=1)
        price = (6 * (9e4 * bore * wall + 60 * bore) + 140 * pumps + 90 * (pumps > 0)).sum(1)
        return {
            "F": np.c_[price + 40 * reducers, (1.18 * lifts / efficiency).sum(1)],
            "G": np.c_[1 - outlets.min(1) / 10, (pressure * bore / (2 * wall) > 120e6).sum(1)],
        }

    return made(outputs, [(0, 5.99), (2, 14), (0, 3.99), (0.6, 1.25)] * legs)


def concrete_frame(spans=3):
    """Price against depth of a row of beams, with whole bars of stock sizes in layers."""
    bars, lengths = np.array([12, 16, 20, 25, 32]), np.resize([5.0, 7.5, 6.0], spans)

    def outputs(X):
        grade = 25 + 10 * np.floor(X[:, :1])
        width, height, size, count, links = X[:, 1:].reshape(len(X), spans, 5).transpose(2, 0, 1)
        width, bar, count = 25 * np.round(width / 25), bars[size.astype(int)], np.round(count)
        layers = np.ceil(count / np.floor((width - 50) / (bar + 30)))
        steel, depth = count * np.pi * bar**2 / 4, height - 40 - layers * (bar + 25) / 2
        block, load = 435 * steel / (0.57 * grade * width), 38 + 34e-6 * width * height
        bending = 435 * steel * (depth - block / 2) / (1.25e5 * load * lengths**2)
        shear = depth * (0.08 * np.sqrt(grade) * width + 39e3 / links) / (500 * load * lengths)
        each = (60 + 2 * grade) * width * height / 1e6 + 0.009 * steel + (width + height) / links
        formwork = 45 * np.count_nonzero(np.diff(width, axis=1), axis=1)
        return {
            "F": np.c_[(each + 0.02 * (width + 2 * height)) @ lengths + formwork, height.mean(1)],
            "G": np.c_[
                1 - bending.min(1),
                1 - shear.min(1),
                ((block > 0.36 * depth) | (layers > 2)).sum(1),
            ],
        }

    beam = [(150, 600), (250, 900), (0, 4.99), (2, 14), (75, 400)]
    return made(outputs, [(0, 3.99), *beam * spans])


def insulated_wall(n_layers=4):
    """Price, thickness and heat loss of a wall that must bear a load and keep out noise."""
    # Price a cubic metre, conductivity, density and strength.
    materials = {
        "brick": (320, 0.7, 1800, 6.0),
        "concrete": (260, 2.0, 2400, 20.0),
        "timber": (700, 0.13, 480, 9.0),
        "wool": (90, 0.038, 40, 0.0),
        "foam": (330, 0.022, 32, 0.1),
    }

    def outputs(**x):
        names = [x[f"material{i}"] for i in range(n_layers)]
        price, conductivity, density, strength = np.array([materials[n] for n in names]).T
        thickness = np.array([x[f"thickness{i}"] for i in range(n_layers)])
        loss = 1 / (0.17 + (thickness / conductivity).sum()) + 0.004 * x["ties"]
        bearing = (strength * thickness**2).max() * (1 + 0.15 * x["ties"])
        noise = 20 * np.log10(density @ thickness) + 4 * ("wool" in names[1:-1])
        F = [price @ thickness + 9 * len(set(names)) + 1.5 * x["ties"], thickness.sum(), loss]
        return F, [1 - bearing / 0.3, 47 - noise, loss - 0.6, 1.0 * (strength[0] < 1)]

    variables = {"ties": whole(0, 10)}
    for i in range(n_layers):
        variables[f"material{i}"] = Choice(options=list(materials))
        variables[f"thickness{i}"] = real(0.01, 0.3)
    return Design(outputs, (3, 4), **variables)
