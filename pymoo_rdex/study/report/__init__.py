"""Tables and plots for a set of results, and one page that gathers them."""

import os
from pathlib import Path

from pymoo_rdex.study.files.store import output_folder, write_atomically
from pymoo_rdex.study.report import latex, latex_text, markup, method, tables
from pymoo_rdex.study.report.findings import Findings
from pymoo_rdex.study.report.metric_tables import metric_table
from pymoo_rdex.study.report.page import page
from pymoo_rdex.study.report.plots import all_plots
from pymoo_rdex.study.report.verdict import verdict
from pymoo_rdex.study.results import Results

__all__ = ["write_report"]


def write_report(
    results: Results,
    out: str | os.PathLike[str],
    rule: str = "paper",
    target: str = "median",
    convention: str = "default",
) -> Path:
    """Write a report: one HTML page, and its tables and figures as files for a paper.

    Each table is written as Markdown, LaTeX and CSV, and each figure as PNG, PDF and SVG. The
    statistics compare the first algorithm with the others; `Results.select` sets the order.

    Args:
        results: What `load` returned.
        out: The folder for `index.html`, `tables/` and `figures/`. It is made if it is missing.
        rule: The rule of the U-score, as for `score`.
        target: "median" or "mean", as for `score`.
        convention: With "platemo", the measures and their tables are PlatEMO's, as for `compare`.
            The first algorithm is the control, and so has the last column.

    Returns:
        The path of `index.html`.

    Raises:
        StudyError: If the runs cannot be compared, or if `out` is a file.
    """
    folder = output_folder(out)
    findings = Findings(results, rule, target, convention)
    summaries = [method.protocol_table(results, convention), *tables.summary_tables(findings)]
    details = [] if findings.scores is None else [tables.problem_scores(results, findings.scores)]
    details += [metric_table(findings, metric) for metric in findings.metrics]
    details += [method.algorithm_table(results), method.problem_table(results)]
    plots = all_plots(findings)

    files = {f"figures/{p.name}.{kind}": image for p in plots for kind, image in p.images.items()}
    for table in summaries + details:
        files[f"tables/{table.name}.md"] = markup.markdown(table).encode()
        files[f"tables/{table.name}.tex"] = latex.latex(table).encode()
        files[f"tables/{table.name}.csv"] = markup.csv_text(table.data).encode()
    latex_text.warn_of_replacements([*results.algorithms, *results.problems])
    files["index.html"] = page(verdict(findings), [*summaries, *plots, *details]).encode()
    for name, content in files.items():
        write_atomically(folder / name, content)
    return folder / "index.html"
