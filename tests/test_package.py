"""The examples, the docstrings and the package as it is installed."""

import doctest
import importlib
import os
import pkgutil
import zipfile

import pytest
from importlinter.cli import lint_imports
from matplotlib.image import imread

import pymoo_rdex
from tests.helpers import ROOT, python

# The op-amp needs ngspice, and has its own tests.
EXAMPLES = [path for path in sorted(ROOT.glob("examples/*.py")) if path.stem != "opamp"]


@pytest.mark.parametrize("script", EXAMPLES, ids=lambda path: path.name)
def test_each_example_saves_its_plot(script, tmp_path):
    finished = python(script, "--evals", 1000, cwd=tmp_path)
    assert finished.returncode == 0, finished.stderr
    (plot,) = tmp_path.glob("*.png")
    assert imread(plot).std() > 0


def test_the_examples_in_docstrings():
    modules = pkgutil.walk_packages(pymoo_rdex.__path__, "pymoo_rdex.")
    results = [doctest.testmod(importlib.import_module(module.name)) for module in modules]
    assert sum(result.attempted for result in results) > 10
    assert sum(result.failed for result in results) == 0


def test_imports_point_one_way():
    assert lint_imports(str(ROOT / "pyproject.toml"), no_cache=True) == 0


def test_the_wheel_runs_outside_the_checkout_where_no_cache_can_be_written(tmp_path):
    python("-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path, check=True)
    (wheel,) = tmp_path.glob("*.whl")
    zipfile.ZipFile(wheel).extractall(tmp_path)
    package = tmp_path / "pymoo_rdex"
    assert (package / "py.typed").exists()
    # A file in a folder's place stops even the superuser.
    for init in package.rglob("__init__.py"):
        (init.parent / "__pycache__").touch()
    blocked = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"), str(wheel / "cache"))
    script = "import pymoo_rdex as p; print(p.__file__, p.SDC(3).evaluate(p.SDC(3).xu)[0].shape)"
    finished = python("-c", script, cwd=tmp_path, env=os.environ | blocked)
    assert finished.stdout.strip() == f"{package / '__init__.py'} (2,)", finished.stderr
