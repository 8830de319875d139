"""The outcome of a study in a few sentences."""

import numpy as np
import pandas as pd

from pymoo_rdex.study.analysis.statistics import compare
from pymoo_rdex.study.report.tables import rule_name
from pymoo_rdex.study.results import Results


def verdict(results: Results, scores: pd.DataFrame, rule: str, target: str) -> list[str]:
    """The headline, then what supports and qualifies it."""
    totals = scores.groupby("algorithm", sort=False)["score"].sum()
    totals = totals.sort_values(ascending=False, kind="stable")
    names = list(map(results.label, totals.index))
    finals = results.final_values()
    n_runs = len(finals) // len(results.entries)
    scope = f"{_count(len(results.problems), 'problem')}, {_count(n_runs, 'run')} each"
    if len(totals) == 1:
        sentences = [f"{names[0]} is the only algorithm", f"It was run on {scope}."]
    else:
        leaders = names[: np.count_nonzero(totals == totals.iloc[0])]
        sentences = [
            f"{names[0]} ranks first" if len(leaders) == 1 else f"{' and '.join(leaders)} tie",
            f"{names[0]} scores {totals.iloc[0]:.1f} and {names[1]} {totals.iloc[1]:.1f} "
            f"({rule_name(rule, target)}; {len(totals)} algorithms, {scope}).",
            _significance(results.select(list(totals.index[:2]))),
        ]
    infeasible = finals["igd"].isna().groupby(finals["algorithm"], sort=False).sum()
    counts = [f"{results.label(name)} {n}" for name, n in infeasible.items() if n]
    if counts:
        sentences.append(f"Runs that end with no feasible point: {', '.join(counts)}.")
    if any(map(results.is_reconstruction, results.algorithms)):
        sentences.append(
            "A reconstruction is built from an incomplete description, and says little about its "
            "authors' own code."
        )
    return sentences


def _significance(pair: Results) -> str:
    outcomes = compare(pair)["outcome_holm"].tolist()
    first, second = map(pair.label, pair.algorithms)
    return (
        f"In final quality, {first} is significantly better than {second} on "
        f"{_count(outcomes.count('win'), 'problem')} and worse on {outcomes.count('loss')} "
        "(rank-sum tests, Holm-corrected at 0.05)."
    )


def _count(n: int, noun: str) -> str:
    return f"{n} {noun}{'' if n == 1 else 's'}"
