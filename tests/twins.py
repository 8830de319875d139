"""The compiled kernels once more, as their definitions read."""

import numpy as np
from scipy.spatial.distance import cdist


def raw_fitness(F, violation):
    pareto = (F[:, None] <= F).all(axis=2) & (F[:, None] < F).any(axis=2)
    tied = violation[:, None] == violation
    dominates = (violation[:, None] < violation) | (tied & pareto)
    return dominates.sum(axis=1) @ dominates


def distances(F):
    with np.errstate(over="ignore"):
        table = np.sqrt(((F[:, None] - F) ** 2).sum(axis=2))
    np.fill_diagonal(table, np.inf)
    return table


def density(F):
    return 1 / (np.sort(distances(F), axis=1)[:, int(np.sqrt(len(F))) - 1] + 2)


def truncate(F, n_keep):
    kept = list(range(len(F)))
    while len(kept) > n_keep:
        lists = np.sort(distances(F[kept]), axis=1).tolist()
        del kept[lists.index(min(lists))]
    return kept


def reduce_to(F, violation, n_keep, space):
    fitness = raw_fitness(space, violation) + density(space)
    kept = np.flatnonzero(fitness < 1)
    kept = kept[truncate(F[kept], n_keep)] if len(kept) > n_keep else np.arange(len(F))
    kept = kept[fitness[kept].argsort(kind="stable")][:n_keep]
    return kept, fitness[kept]


def epsilon_select(F, CV, n_keep, epsilon):
    kept, fitness = np.empty(0, int), np.empty(0)
    inside, outside = np.flatnonzero(CV <= epsilon), np.flatnonzero(CV > epsilon)
    if len(inside):
        space = np.column_stack((F, CV))[inside]
        chosen, fitness = reduce_to(F[inside], np.zeros(len(inside)), n_keep, space)
        kept = inside[chosen]
    if len(kept) < n_keep and len(outside):
        chosen, rest = reduce_to(F[outside], CV[outside], n_keep - len(kept), F[outside])
        kept, fitness = np.r_[kept, outside[chosen]], np.r_[fitness, rest + fitness.max(initial=0)]
    return kept, fitness


def current_to_pbest(X, fitness, elite, choices, f, cr, draws):
    trials = []
    for child, (for_b, for_y, for_z) in enumerate(choices.T):
        others = list(range(len(X)))
        x, b = X[others.pop(child % len(X))], X[elite[int(for_b * len(elite))]]
        pair = [others.pop(int(draw * len(others))) for draw in (for_y, for_z)]
        y, z = X[sorted(pair, key=fitness.__getitem__)]
        mutant = x + f[child] * (b - x) + f[child] * (y - z)
        trials.append(np.where(draws[child] < cr[child], mutant, x))
    return trials


def igd(F, front):
    return cdist(front, F[raw_fitness(F, np.zeros(len(F))) == 0]).min(axis=1).mean()
