import re
import shutil
import subprocess

import numpy as np
import pytest

from pymoo_rdex.study import Results, StudyWarning
from pymoo_rdex.study.report import latex, latex_text, method, tables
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
    assert "+ means that the column's algorithm is significantly better than first" in (
        table.full_note
    )
    assert table.data["outcome"][1:].tolist() == ["loss", "win", "tie"]


def test_bold_follows_the_direction_and_never_goes_to_a_mean_without_its_failures():
    front = np.eye(2)
    steady = point_entry("steady", "P", [front + 0.01] * 4, front)
    lucky = point_entry("lucky", "P", [front] * 4, front, violations=[0, 1, 1, 1])
    for metric in "igd", "igd_plus", "hv", "feasible":
        assert table_of([lucky, steady], metric).bold == {(0, 2)}
    assert table_of([lucky, steady], "feasible").rows[0][1] == "25%"


def test_a_hypervolume_cell_counts_the_infeasible_runs():
    front = np.eye(2)
    far = point_entry("far", "P", [front + 5] * 6, front)
    failed = point_entry("failed", "P", [front] * 6, front, violations=[1] * 6)
    table = table_of([far, failed], "hv")
    assert table.rows[0][1:] == ["0.00e+00 (0.00e+00)", "0.00e+00 (0.00e+00) [6] −"]
    assert "[n]: n runs end with no feasible point" in table.note
    assert table.data["infeasible_runs"].tolist() == [0, 6]


def test_the_time_to_target_is_shown_in_evaluations_and_stored_as_before():
    quick = entry("quick", "P", [[9, 1, 1], [9, 9, 1]])
    mixed = entry("mixed", "P", [[9, 9, 1], [9, 9, 9]])
    never = entry("never", "P", [[9, 9, 9], [9, 9, 9]])
    more = entry("more", "P", [[9, 9, 1], [9, 9, 1]])
    table = table_of([quick, mixed, never, more], "ttt")
    assert table.rows[0][1:4] == ["300 (100)", "400 (0) [1] =", "not reached ="]
    assert table.data["mean"].tolist() == [1.5, 2.5, 3, 2]
    assert table.data["runs_not_reached"].tolist() == [0, 1, 2, 0]


def test_letters_are_spelled_for_latex_and_the_rest_replaced_with_a_warning():
    assert latex_text.escape("ε-Çe\u0301ß") == r"$\varepsilon$-\c{C}\'{e}{\ss}"
    assert latex_text.escape("算") == "{[}U+7B97]"
    with pytest.warns(StudyWarning, match="cannot set 法 算"):
        latex_text.warn_of_replacements(["算法ε"])


def assert_fits(tables, document_class, folder, preamble=""):
    """Compile the tables. None may be too wide or too high, and each needs a label."""
    if not shutil.which("pdflatex"):
        pytest.skip("needs LaTeX")
    class_file = document_class.rpartition("{")[2].rstrip("}") + ".cls"
    if subprocess.run(["kpsewhich", class_file], capture_output=True).returncode:
        pytest.skip(f"needs {class_file}")
    body = "\\clearpage\n".join(map(latex.latex, tables))
    document = (
        f"\\documentclass{document_class}{preamble}\\begin{{document}}\n{body}\\end{{document}}"
    )
    (folder / "paper.tex").write_text(document, encoding="ascii")
    command = ["pdflatex", "-interaction=nonstopmode", "paper.tex"]
    log = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=100)
    assert log.returncode == 0, log.stdout
    assert "Overfull" not in log.stdout
    assert "too large" not in log.stdout
    labels = re.findall(r"\\newlabel\{tab:(\w+)\}", (folder / "paper.aux").read_text())
    assert labels == [table.name for table in tables]


def usual_tables(results):
    findings = Findings(results, "paper", "median")
    by_problem = [metric_table(findings, metric) for metric in ("igd", "ttt")]
    prose = [method.protocol_table(results), method.algorithm_table(results)]
    return [*tables.summary_tables(findings), *by_problem, *prose]


@pytest.fixture(scope="module", params=[4, 8])
def competition_tables(request):
    names = [f"algorithm {k}" for k in range(request.param)]
    return usual_tables(random_results(1, names, n_problems=15))


@pytest.mark.parametrize("document_class", ["{article}", "[twocolumn]{article}", "{IEEEtran}"])
def test_each_table_fits_a_page_in_one_piece(competition_tables, document_class, tmp_path):
    for table in competition_tables:
        assert latex.latex(table).count(r"\begin{tabular}") == 1
    assert_fits(competition_tables, document_class, tmp_path)


def test_a_huge_table_with_awkward_names_is_continued(tmp_path):
    names = ["ε-MOEA/D", "Çà ñőłễ ą", "算法", "[a]*_$\\x&<{%}~^--", "a_long_name_" * 4]
    results = random_results(1, [*names, *"ABCDEFG"], n_problems=35, n_runs=2)
    findings = Findings(results, "paper", "median")
    shown = [*tables.summary_tables(findings), metric_table(findings, "igd")]
    assert latex.latex(shown[-1]).count("(continued)") == 3
    assert_fits(shown, "{article}", tmp_path, r"\usepackage{graphicx}")
