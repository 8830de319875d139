"""What the scripts share: the paper's protocol on the study runner, and its published figures."""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.stats import mannwhitneyu
from statsmodels.stats.multitest import multipletests

from pymoo_rdex.study import Results

DATA = Path(__file__).parent / "data"
PROBLEMS = [f"SDC{k}" for k in range(1, 16)]
RIVALS = ["desde", "ccemt", "imtcmo", "ccptea", "mtcmmo"]


def final_igds(results: Results, algorithm: str) -> pd.DataFrame:
    """One row a problem, one column a run; infinite where nothing is feasible."""
    finals = {p: [run.trace.igd[-1] for run in results[algorithm, p]] for p in results.problems}
    return pd.DataFrame(finals).T.fillna(np.inf)


def feasible_means(igds: pd.DataFrame) -> pd.Series:
    return igds[np.isfinite(igds)].mean(axis=1)


def paper_means(algorithm: str) -> pd.Series:
    table = pd.read_csv(DATA / "paper_results.csv")
    names = table["algorithm"].str.lower().str.removesuffix("-cmop")
    rows = table[(table["metric"].str.lower() == "igd") & (names == algorithm)]
    return pd.Series(rows.sort_values("sdc")["mean"].to_numpy(), PROBLEMS)


def against_reference(igds: pd.DataFrame, name: str) -> pd.DataFrame:
    """A problem differs if a rank-sum test says so (Holm, 0.01) and the medians are 2% apart."""
    table = pd.read_csv(DATA / "rdex_reference.csv").query("algorithm == @name").sort_values("sdc")
    rows = []
    for ours, reference in zip(igds.to_numpy(), table.itertuples(), strict=True):
        theirs = np.array(reference.final_igds.split(), dtype=float)
        theirs = np.r_[theirs[np.isfinite(theirs)], [np.inf] * reference.infeasible_runs]
        rows.append((np.median(ours), np.median(theirs), mannwhitneyu(ours, theirs).pvalue))
    found = pd.DataFrame(rows, igds.index, ["median", "reference median", "Holm p"])
    found["Holm p"] = multipletests(found["Holm p"].fillna(1), method="holm")[1]
    close = np.isclose(found["median"], found["reference median"], rtol=0.02)
    return found.assign(differs=(found["Holm p"] < 0.01) & ~close)


def show(title: str, table: pd.DataFrame | pd.Series, digits: str = ".3g") -> None:
    print(f"\n{title}\n{table.to_string(float_format=lambda value: format(value, digits))}")
