import shutil
import subprocess

import numpy as np
import pytest

from pymoo_rdex.study import Results, StudyWarning
from pymoo_rdex.study.report import latex, method, tables
from pymoo_rdex.study.report.findings import Findings
from pymoo_rdex.study.report.metric_tables import metric_table
from tests.study.samples import entry, point_entry, random_results

STEPS = np.linspace(0, 1e-6, 8)[:, None]


def table_of(entries, metric):
    return metric_table(Findings(Results(entries), "paper", "median"), metric)


def test_a_plus_is_the_rivals_win_and_the_last_row_counts_the_signs():
    levels = {"first": 1.0002, "better": 1.0001, "worse": 1.0003, "same": 1.0002}
    table = table_of((entry(name, "P", level + STEPS) for name, level in levels.items()), "igd")
    cells, counts = table.rows
    assert [cell.split()[0] for cell in cells[1:]] == [f"{v:.4e}" for v in levels.values()]
    assert [cell[-1] for cell in cells[2:]] == ["+", "−", "="]
    assert counts == ["+/−/=", "", "1/0/0", "0/1/0", "0/0/1"]
    assert table.bold == {(0, 2)}
    assert "+: the column's algorithm is significantly better than first" in table.note
    assert table.data["outcome"][1:].tolist() == ["loss", "win", "tie"]


def test_bold_follows_the_direction_and_never_goes_to_a_mean_without_its_failures():
    front = np.eye(2)
    steady = point_entry("steady", "P", [front + 0.01] * 4, front)
    lucky = point_entry("lucky", "P", [front] * 4, front, violations=[0, 1, 1, 1])
    for metric in "igd", "igd_plus", "hv", "feasible":
        assert table_of([lucky, steady], metric).bold == {(0, 2)}
    assert table_of([lucky, steady], "feasible").rows[0][1] == "25%"


def test_letters_are_spelled_for_latex_and_the_rest_replaced_with_a_warning():
    assert latex.escape("ε-Çe\u0301ß") == r"$\varepsilon$-\c{C}\'{e}{\ss}"
    assert latex.escape("算") == "{[}U+7B97]"
    with pytest.warns(StudyWarning, match="cannot set 法 算"):
        latex.warn_of_replacements([table_of([entry("算法ε", "P", 1 + STEPS)], "igd")])


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs LaTeX")
def test_the_tables_compile_and_fit_the_page(tmp_path):
    names = (
        "ε-MOEA/D",
        "Çà ñőłễ ą",
        "算法",
        "[a]*_$\\x&<{%}~^--",
        *(f"rival {k}" for k in range(4)),
    )
    findings = Findings(random_results(1, names, n_problems=60), "paper", "median")
    shown = [*tables.summary_tables(findings), metric_table(findings, "igd")]
    shown += [method.protocol_table(findings.results), method.algorithm_table(findings.results)]
    body = "\\clearpage\n".join(map(latex.latex, shown))
    document = f"\\documentclass{{article}}\\begin{{document}}\n{body}\\end{{document}}"
    (tmp_path / "paper.tex").write_text(document, encoding="ascii")
    command = ["pdflatex", "-interaction=nonstopmode", "paper.tex"]
    log = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=100)
    assert log.returncode == 0, log.stdout
    assert "Overfull" not in log.stdout
    assert "too large" not in log.stdout
