from dataclasses import dataclass

import pytest

from pymoo_rdex import CheckpointError, RDExCMOP
from pymoo_rdex.core.state import Record, State
from tests.helpers import Toy, solve


@dataclass
class Part(Record):
    count: int
    rate: float | None = None


@dataclass
class Whole(Record):
    part: Part
    spare: Part | None = None
    many: tuple[Part, ...] = ()


def test_a_snapshot_keeps_the_parts_as_they_were():
    whole = Whole(Part(1))
    snapshot = whole.snapshot()
    whole.part.count = 2
    assert Whole.taken_from(snapshot.flattened()) == Whole(Part(1))


def test_parts_with_the_same_fields_are_kept_apart():
    whole = Whole(Part(1), Part(2, 0.5), (Part(3), Part(4, 0.25)))
    values = whole.flattened()
    assert (values["part.count"], values["many.1.rate"]) == (1, 0.25)
    assert Whole.taken_from(values) == whole
    assert not values


def test_a_value_of_the_wrong_kind_is_named():
    with pytest.raises(ValueError, match="'count' holds a str"):
        Part.taken_from({"count": "many"})


@dataclass
class Longer(State):
    step: float


@dataclass
class LongerWithDefault(State):
    step: float = 0.5


def with_state(state_type, path):
    algorithm = RDExCMOP(20, checkpoint=path)
    algorithm.state_type = state_type
    return algorithm.setup(Toy(), termination=("n_eval", 100), seed=1)


def test_a_missing_field_is_refused_unless_it_has_a_default(path):
    solve(Toy(), RDExCMOP(20, checkpoint=path), 60)
    with pytest.raises(CheckpointError, match="lacks the field 'step'"):
        with_state(Longer, path)
    assert with_state(LongerWithDefault, path).state.step == 0.5


def test_an_unknown_field_is_refused(path):
    solve(Toy(), RDExCMOP(20, checkpoint=path), 60)
    with_state(LongerWithDefault, path).run()
    with pytest.raises(CheckpointError, match="unknown field 'step'"):
        with_state(State, path)


def test_an_earlier_revision_is_upgraded_and_a_later_one_refused(path):
    def upgraded(revision, values):
        return Longer(later.start(values["population"]).population, revision + later._run.n_eval)

    solve(Toy(), RDExCMOP(20, checkpoint=path), 60)
    later = RDExCMOP(20, checkpoint=path)
    later.revision, later.state_type, later._upgraded = 2, Longer, upgraded
    later.setup(Toy(), termination=("n_eval", 100), seed=1).run()
    assert later.state.step == 61
    with pytest.raises(CheckpointError, match=r"revision 2.*upgrade"):
        with_state(Longer, path)
