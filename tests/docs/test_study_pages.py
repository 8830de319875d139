"""The code on the study's pages runs, at a small size."""

import shlex
import shutil
import subprocess
import sys
from contextlib import chdir

import pytest

from pymoo_rdex.cli import build_parser, main
from pymoo_rdex.study import load
from tests.docs.pages import Page

TUTORIAL = Page("docs/tutorial-comparison.md")


def commands(page):
    """The arguments of each command. They run in this process, which spares the imports."""
    lines = "".join(block.code for block in page.blocks("sh")).replace("\\\n", "").splitlines()
    assert all(line.startswith("pymoo-rdex ") for line in lines)
    return [shlex.split(line)[1:] for line in lines]


@pytest.fixture(scope="module")
def tutorial_folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tutorial")
    for name, title in (
        ("my_de", "Write the algorithm"),
        ("midpoint", "Change one step of RDEx-CMOP"),
    ):
        (algorithm,) = TUTORIAL.section(title).blocks("python")
        (folder / f"{name}.py").write_text(algorithm.code, encoding="utf-8")
    small = {"sdc1-2,sdc7,sdc12 --runs 10 --evals 30000 --jobs 2": "sdc2 --runs 2 --evals 600"}
    with chdir(folder), pytest.MonkeyPatch.context() as patch:
        patch.setattr(sys, "path", list(sys.path))
        for arguments in commands(TUTORIAL.replacing(small)):
            assert main(arguments) == 0
    return folder


def test_the_tutorial_compares_four_algorithms(tutorial_folder):
    names = TUTORIAL.section("Put a table in your paper").run(tutorial_folder)
    assert names["results"].algorithms == ["DESDE", "MyDE", "MyDE-0.2", "RDEx-CMOP"]
    assert names["results"]["MyDE-0.2", "SDC2"][0].info["settings"]["cr"] == 0.2
    assert len(names["values"]) == 8


def test_the_tutorials_changed_step_gives_other_runs(tutorial_folder):
    results = load(tutorial_folder / "runs/bounds")
    changed, original = (results[name, "SDC2"][0] for name in ("Midpoint", "RDEx-CMOP"))
    assert changed.F.tolist() != original.F.tolist()


def test_the_tutorials_paper_compiles(tutorial_folder):
    if not shutil.which("pdflatex") or subprocess.run(["kpsewhich", "IEEEtran.cls"]).returncode:
        pytest.skip("needs LaTeX and IEEEtran")
    (paper,) = TUTORIAL.blocks("latex")
    (tutorial_folder / "paper.tex").write_text(paper.code, encoding="ascii")
    command = ["pdflatex", "-interaction=nonstopmode", "paper"]
    for _ in range(2):
        log = subprocess.run(command, cwd=tutorial_folder, capture_output=True, text=True)
        assert log.returncode == 0, log.stdout
    assert "Overfull" not in log.stdout
    assert "undefined references" not in log.stdout


def test_the_code_of_the_reference_pages(tmp_path):
    page = Page("docs/study.md")
    assert len([build_parser().parse_args(arguments) for arguments in commands(page)]) == 4
    small = {'"sdc1-15", "runs/a", jobs=2': '"sdc3", "runs/a", runs=2, evals=200'}
    assert len(page.replacing(small).run(tmp_path)["scores"]) == 2
    assert (tmp_path / "submission" / "mine_SDC3.mat").exists()
    names = Page("docs/stored-format.md").run(tmp_path)
    assert names["trace"][:, 0].tolist() == [0, 200]
