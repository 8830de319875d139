"""The paper's tables and plots for a set of results, and one page that gathers them."""

import os
from pathlib import Path

from pymoo_rdex.study.analysis.scoring import score
from pymoo_rdex.study.files.store import write_atomically
from pymoo_rdex.study.report import markup, plots, tables
from pymoo_rdex.study.report.page import page
from pymoo_rdex.study.report.verdict import verdict
from pymoo_rdex.study.results import Results

__all__ = ["write_report"]


def write_report(
    results: Results, out: str | os.PathLike[str], rule: str = "paper", target: str = "median"
) -> Path:
    """Write `index.html`, `tables/` and `figures/` into `out`, and return the page's path.

    The statistics compare the first algorithm with the others. `rule` and `target` are as for
    `score`.
    """
    scores = score(results, rule, target)
    all_tables = tables.all_tables(results, scores, rule, target)
    figures = plots.all_plots(results, scores)
    files = {f"figures/{figure.name}.png": figure.png for figure in figures}
    for table in all_tables:
        files[f"tables/{table.name}.md"] = markup.markdown(table).encode()
        files[f"tables/{table.name}.tex"] = markup.latex(table).encode()
        files[f"tables/{table.name}.csv"] = markup.csv_text(table.data).encode()
    summary = verdict(results, scores, rule, target)
    files["index.html"] = page(summary, all_tables, figures).encode()
    for name, content in files.items():
        write_atomically(Path(out, name), content)
    return Path(out, "index.html")
