import numpy as np
import pytest
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.indicators.igd import IGD

from pymoo_rdex import RDExCMOP
from pymoo_rdex.pareto import non_dominated
from pymoo_rdex.study import StudyError, TraceRecorder
from tests.helpers import Toy, solve
from tests.study.samples import Frontless


@pytest.mark.parametrize("algorithm", [RDExCMOP(30), NSGA2(30)], ids=["ours", "pymoo's"])
def test_it_takes_the_state_after_each_checkpoint(algorithm):
    recorder, states = TraceRecorder(every=100), {}

    def callback(algorithm):
        recorder(algorithm)
        F, CV = algorithm.pop.get("F", "CV")
        igd = IGD(Toy().pareto_front())(non_dominated(F[CV[:, 0] <= 0]))
        states[algorithm.evaluator.n_eval] = igd, CV.mean()

    solve(Toy(), algorithm, 300, callback=callback)
    evals, *values = recorder.trace()
    assert evals.tolist() == [0, 100, 200, 300]
    np.testing.assert_allclose(np.transpose(values), [states[n] for n in (30, 120, 210, 300)])


@pytest.mark.parametrize(("seen_before", "rows"), [(None, 5), ("this run", 0), ("another", 5)])
def test_a_resumed_run_has_no_invented_row(tmp_path, seen_before, rows):
    whole, recorder = TraceRecorder(every=100), TraceRecorder(every=100)
    solve(Toy(), RDExCMOP(20), 800, callback=whole)

    def crash(algorithm):
        if seen_before == "this run":
            recorder(algorithm)
        if algorithm.evaluator.n_eval > 500:
            raise KeyboardInterrupt

    if seen_before == "another":
        solve(Toy(), RDExCMOP(20), 800, seed=2, callback=recorder)
    with pytest.raises(KeyboardInterrupt):
        solve(Toy(), RDExCMOP(20, checkpoint=tmp_path / "run.npz"), 800, callback=crash)
    solve(Toy(), RDExCMOP(20, checkpoint=tmp_path / "run.npz"), 800, callback=recorder)
    np.testing.assert_array_equal(recorder.trace(), np.array(whole.trace())[:, rows:])


def test_it_asks_for_a_front_where_there_is_none():
    with pytest.raises(StudyError, match="no reference front: pass front="):
        solve(Frontless(), RDExCMOP(20), 40, callback=TraceRecorder())
