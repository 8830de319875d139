import pytest

from pymoo_rdex import ConstrainedAlgorithm, State
from pymoo_rdex.operators.selection import epsilon_survivors
from tests.docs.pages import Page
from tests.helpers import Toy, assert_same_run, assert_sound, solve


@pytest.mark.parametrize("name", ["own-problem", "checkpoints"])
def test_the_example_returns_a_front_and_leaves_a_checkpoint(name, tmp_path):
    names = Page(f"docs/{name}.md").replacing({"5000": "600"}).run(tmp_path)
    assert len(names["res"].F) > 1
    assert (tmp_path / "run.npz").exists()


def test_the_algorithm_of_two_populations_solves_and_resumes(tmp_path, path):
    make = Page("docs/own-algorithm.md").replacing({"30000": "600"}).run(tmp_path)["TwoPopulations"]
    result, problem = solve(Toy(), make(20, checkpoint=path)), Toy()
    assert_sound(result)
    assert result.X[:, 1].mean() < 0.05
    assert_same_run(solve(problem, make(20, checkpoint=path)), result)
    assert len(problem.seen) == 0


def test_a_subclass_with_the_names_of_release_0_2_still_runs():
    class Drift(ConstrainedAlgorithm[State]):
        _state_type = State

        def _start(self, *populations):
            return State(populations[0])

        def _propose(self):
            X = self._state.population.X
            return self._box.clip(X + self.random_state.normal(scale=0.05, size=X.shape))

        def _select(self, children):
            candidates = self._state.population + children
            self._state.population = epsilon_survivors(candidates, self.pop_size, self._run.epsilon)

    assert solve(Toy(), Drift(20)).X[:, 1].mean() < 0.05
