"""The outcome of a study in a few sentences, and what a reader must know to trust it."""

from collections import Counter, defaultdict

import numpy as np
import pandas as pd

from pymoo_rdex.study.analysis.by_problem import runs_by_problem
from pymoo_rdex.study.analysis.metrics import METRICS
from pymoo_rdex.study.analysis.statistics import ALPHA, pairwise_tests, rank_sum
from pymoo_rdex.study.reference import Origin
from pymoo_rdex.study.report.findings import Findings
from pymoo_rdex.study.report.tables import rule_name
from pymoo_rdex.study.results import Results


def verdict(findings: Findings) -> list[str]:
    """The headline, then what supports and qualifies it."""
    results = findings.results
    sentences = _outcome(findings) + results.front_faults
    if findings.is_platemo:
        sentences.append(
            "The measures, means and signs in the tables follow PlatEMO's convention, which leaves "
            "out runs with no feasible point; the U-score, the ranks and the sentences above put "
            "them last. A published value compares only if its reference front, population size "
            "and budget are the same."
        )
    n_infeasible = sum((~problem_runs.feasible).sum(axis=1) for problem_runs in findings.problems)
    pairs = zip(findings.labels, np.asarray(n_infeasible), strict=True)
    if counts := [f"{label} {n}" for label, n in pairs if n]:
        sentences.append(f"Runs that end with no feasible point: {', '.join(counts)}.")
    if any(map(results.is_reconstruction, results.algorithms)):
        sentences.append(
            "A reconstruction is built from an incomplete description, and says little about its "
            "authors' own code."
        )
    left_out = defaultdict(list)
    for metric, reason in findings.missing.items():
        left_out[reason].append("U-scores, TTT" if metric == "ttt" else METRICS[metric].symbol)
    omissions = [f"Left out: {', '.join(names)}. {reason}." for reason, names in left_out.items()]
    return sentences + caveats(results) + omissions


def caveats(results: Results) -> list[str]:
    """What any score of these results rests on."""
    sentences = []
    entries = results.entries.values()
    if pooled := dict.fromkeys(e.problem for e in entries if e.origin == Origin.POOLED):
        sentences.append(
            f"The reference front of {', '.join(pooled)} is not a known one, but the non-dominated "
            "union of all runs' final feasible points. Values against it compare only these runs, "
            "and change as runs are added."
        )
    for algorithm in results.algorithms:
        runs = (run for e in entries if e.algorithm == algorithm for run in e.runs if run.info)
        if len(counts := Counter(run.revision for run in runs)) > 1:
            shares = (f"{_count(counts[k], 'run')} of revision {k}" for k in sorted(counts))
            sentences.append(f"{results.label(algorithm)} mixes revisions: {' and '.join(shares)}.")
    return sentences


def _outcome(findings: Findings) -> list[str]:
    results, n_runs = findings.results, findings.problems[0].igd.shape[1]
    scope = f"{_count(len(results.problems), 'problem')}, {_count(n_runs, 'run')} each"
    if len(results.algorithms) == 1:
        return [f"{findings.labels[0]} is the only algorithm", f"It was run on {scope}."]
    if findings.scores is None:
        values = findings.friedman[findings.metrics[0]].ranks.sort_values(kind="stable")
        claim, basis = "has the average rank {:.2f}", "in final quality"
    else:
        totals = findings.scores.groupby("algorithm", sort=False)["score"].sum()
        values = totals.sort_values(ascending=False, kind="stable")
        claim = "scores {:.1f}"
        basis = f"U-score, {rule_name(findings.rule, findings.target)}"
    names, leaders = list(map(results.label, values.index)), _leaders(results, values)
    sentences = [
        f"{names[0]} ranks first" if len(leaders) == 1 else f"{' and '.join(leaders)} tie",
        f"{names[0]} {claim.format(values.iloc[0])} and {names[1]} {claim.format(values.iloc[1])} "
        f"({basis}; {len(values)} algorithms, {scope}).",
        _significance(results.select(list(values.index[:2]))),
    ]
    first, best = results.algorithms[0], values.index[0]
    if first not in values.index[:2]:  # usually the reader's own algorithm
        place = 1 + values.tolist().index(values[first])
        sentences += [
            f"{results.label(first)}, which the tests compare with the others, is in place {place} "
            f"of {len(values)}: it {claim.format(values[first])}.",
            _significance(results.select([first, best])),
        ]
    if "hv" in findings.friedman:
        leaders = _leaders(results, findings.friedman["hv"].ranks.sort_values(kind="stable"))
        sentences.append(
            "By hypervolume, which unlike IGD does not depend on the objectives' units, the best "
            f"average rank is that of {' and '.join(leaders)}."
        )
    return sentences


def _leaders(results: Results, best_first: pd.Series) -> list[str]:
    return list(map(results.label, best_first.index[best_first == best_first.iloc[0]]))


def _significance(pair: Results) -> str:
    outcomes = pairwise_tests(runs_by_problem(pair), "q", "median")["outcome_holm"].tolist()
    first, second = map(pair.label, pair.algorithms)
    runs = np.arange(float(len(pair[pair.algorithms[0], pair.problems[0]])))
    least_p, _ = rank_sum(runs, runs + len(runs))  # every run of one beats every run of the other
    if set(outcomes) == {"tie"} and least_p * len(outcomes) >= ALPHA:
        return (
            f"The runs are too few to show a significant difference between {first} and {second} "
            "(rank-sum tests, Holm-corrected at 0.05)."
        )
    return (
        f"In final quality, {first} is significantly better than {second} on "
        f"{_count(outcomes.count('win'), 'problem')} and worse on {outcomes.count('loss')} "
        "(rank-sum tests, Holm-corrected at 0.05)."
    )


def _count(n: int, noun: str) -> str:
    return f"{n} {noun}{'' if n == 1 else 's'}"
