"""What earlier releases stored. The fixtures are never rewritten."""

import json
import shutil

import numpy as np
import pytest
from pymoo.problems.multi import TNK

from pymoo_rdex import RDExCMOP
from pymoo_rdex.study import StudyError, StudyWarning, load, run_study, score
from pymoo_rdex.study.files.store import Store
from tests.helpers import DATA
from tests.study.samples import SMALL, assert_same_runs


def test_format_1_still_opens_and_can_be_extended(tmp_path):
    folder = shutil.copytree(DATA / "study-v1", tmp_path / "study")
    results = load(folder)
    assert results.algorithms == ["rdex", "rdex-plus"]
    assert results["rdex", "SDC2"][0].X.shape == (100, 30)
    assert np.isfinite(results.final_values()[["hv", "igd_plus", "seconds"]]).all(axis=None)
    assert score(results)["score"].sum() == 3
    assert score(load(DATA / "export-v1")).equals(score(results))
    with pytest.warns(StudyWarning, match="rdex-plus is now at revision .* runs of revision 1"):
        assert run_study("rdex,rdex-plus", "sdc2", folder, **SMALL) == (2, 2)
    assert_same_runs(load(folder).select(runs=1), results)
    assert json.loads((folder / "study.json").read_text())["format_version"] == 2


def zero(first, progress):
    return 0.0


def test_a_run_with_constraint_values_opens_whole_and_is_checked_by_them(tmp_path):
    folder = shutil.copytree(DATA / "study-v2-constraints", tmp_path / "study")
    results = load(folder)
    for algorithm in results.algorithms:
        (run,) = results[algorithm, "tnk"]
        F, G = TNK().evaluate(run.X)
        np.testing.assert_allclose(run.F, F)
        np.testing.assert_allclose(Store(folder).read_constraints(algorithm, "tnk", 1), G)
        assert run.trace.evals.tolist() == [0, 40, 80]

    def extended(problem):
        algorithms = {"rdex": lambda: RDExCMOP(8, epsilon_schedule=zero)}
        return run_study(algorithms, {"tnk": problem}, folder, runs=2, evals=80, every=40)

    def looser(self, X, out, *args, **kwargs):
        TNK._evaluate(self, X, out)
        out["G"] = out["G"] - [0, 1e-3]

    with pytest.raises(StudyError, match="g2 of a stored point"):
        extended(type("TNK", (TNK,), {"_evaluate": looser}))
    assert extended(TNK) == (1, 1)
    assert len(load(folder)["rdex", "tnk"]) == 2


def test_a_zipped_study_opens_and_a_newer_format_does_not(tmp_path):
    archive = shutil.make_archive(tmp_path / "zipped", "zip", DATA, "study-v1")
    assert_same_runs(load(archive), load(DATA / "study-v1"))
    (tmp_path / "study.json").write_text('{"format_version": 3}')
    with pytest.raises(StudyError, match=r"format version 3.*upgrade"):
        load(tmp_path)


def test_format_2_still_opens_and_can_be_measured_again_and_extended(tmp_path):
    folder, pooled = shutil.copytree(DATA / "study-v2", tmp_path / "study"), "zdt1(n_var=3)"
    results = load(folder)
    assert (results.algorithms, results.problems) == (["desde(20)", "rdex(20)"], ["SDC2", pooled])
    assert np.isfinite(results["rdex(20)", pooled][0].trace.igd).all()
    assert_same_runs(load(folder, fronts={"sdc2": results.front("sdc2")}), results)
    assert len(score(load(folder, fronts={"sdc2": results.front("sdc2")[::2]}))) == 4
    assert score(load(DATA / "export-v2")).equals(score(results))
    assert run_study(results.algorithms, results.problems, folder, **SMALL) == (4, 4)
