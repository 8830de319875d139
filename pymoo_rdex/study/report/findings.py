"""All the analysis that a report shows, worked out once."""

from collections.abc import Iterable

from pymoo_rdex.study.analysis.by_problem import TARGETS, runs_by_problem
from pymoo_rdex.study.analysis.metrics import metrics_of, why_missing
from pymoo_rdex.study.analysis.scoring import RULES, score
from pymoo_rdex.study.analysis.statistics import friedman_test, pairwise_tests
from pymoo_rdex.study.errors import one_of
from pymoo_rdex.study.indicators import DEFAULT, PLATEMO
from pymoo_rdex.study.results import Results


class Findings:
    """Scores and tests under one rule, target and convention.

    Attributes:
        missing: For each metric that the data does not allow, the reason.
        metrics: The others. The first is the main measure of final quality.
        scores: The U-scores; None if some runs have no trace.
    """

    def __init__(self, results: Results, rule: str, target: str, convention: str = DEFAULT) -> None:
        self.results = results
        self.rule, self.target = one_of("rule", rule, RULES), one_of("target", target, TARGETS)
        self.problems = runs_by_problem(results, convention)
        self.is_platemo, self._known = convention == PLATEMO, metrics_of(convention)
        self.missing = {
            metric: reason
            for metric in dict.fromkeys(["ttt", *self._known])  # the U-score needs its traces too
            for problem_runs in reversed(self.problems)
            if (reason := why_missing(problem_runs, metric))
        }
        self.metrics = [metric for metric in self._known if metric not in self.missing]
        self.scores = None if "ttt" in self.missing else score(results, rule, target)
        self.tests = {m: pairwise_tests(self.problems, m, target) for m in self.metrics}
        # A rank by time would favour whoever gives up first.
        ranked = (metric for metric in self.metrics if metric != "seconds")
        self.friedman = {metric: friedman_test(self.problems, metric, target) for metric in ranked}

    @property
    def labels(self) -> list[str]:
        return list(map(self.results.label, self.results.algorithms))

    def terms(self, metrics: Iterable[str]) -> dict[str, str]:
        """The definitions of these metrics by their symbols, and of IGD where they rest on it."""
        named = list(metrics)
        if {"q", "ttt"} & set(named):
            named.append("igd")
        chosen = (self._known[metric] for metric in named)
        return {metric.symbol: metric.definition.format(target=self.target) for metric in chosen}
