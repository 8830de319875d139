"""What users do to a log between runs and during them."""

import builtins
import errno
import math
import shutil

import numpy as np
import pandas as pd
import pytest
from pymoo.core.variable import Choice, Real

from tests.design.samples import (
    VARIABLES,
    Counted,
    beam,
    beam_problem,
    designs,
    rows_of,
    save,
)
from tests.helpers import ROOT

pytestmark = pytest.mark.filterwarnings("ignore:a simulation failed")


def simulated(log, points, simulate=beam, **options):
    """Those of `points` that a new problem does not find in the log."""
    counted = Counted(simulate)
    beam_problem(counted, log=log, **options).evaluate(points)
    return counted.designs


def start_of(problem):
    try:
        return problem.logged_results()
    finally:
        problem.stop()


def test_a_row_is_on_disk_before_the_next_simulation(log):
    seen = []

    def simulate(design):
        seen.append(len(rows_of(log)) if log.exists() else 0)
        return beam(design)

    simulated(log, designs(3) + designs(1), simulate)
    assert seen == [0, 1, 2]
    assert list(rows_of(log)[0]) == [
        *VARIABLES,
        *("mass", "stiffness", "stress", "status", "seconds", "error"),
        "log_format(width height ribs hollow material bolt)",
    ]


@pytest.mark.filterwarnings("ignore:the last line")
def test_a_log_that_is_cut_anywhere_keeps_its_whole_rows_and_no_other(log):
    def simulate(design):
        return beam(design) | {"remark": 'µ, "a"\r\n1,2\n3'}

    def results():
        return [list(row.values())[:-3] for row in rows_of(log)]  # up to the status

    simulated(log, designs(1), simulate)
    first_row_ends = log.stat().st_size
    simulated(log, designs(2), simulate)
    content, whole = log.read_bytes(), results()
    for size in range(first_row_ends - 1, len(content) + 1):
        log.write_bytes(content[:size])
        assert len(simulated(log, designs(2), simulate)) == (size < len(content) - 2), size
        assert results() == whole, size


def test_a_new_question_scores_the_old_rows_anew(log, capsys):
    simulated(log, designs(12))
    narrower = VARIABLES | {
        "width": Real(bounds=(0.6, 1)),
        "material": Choice(options=["wood", "steel"]),
    }
    question = {"minimize": ["stress"], "maximize": ["ribs"], "at_most": {"mass": 0.5}}
    problem = beam_problem(log=log, vars=narrower, **question)
    found, F, G, _ = start_of(problem)
    assert sorted(found, key=lambda d: -d["width"]) == [designs(12)[k] for k in (0, 1, 3, 4, 6, 7)]
    assert F.tolist() == [[beam(design)["stress"], -design["ribs"]] for design in found]
    assert (G[:, 0] <= 0).tolist() == [beam(design)["mass"] <= 0.5 for design in found]
    assert problem.n_logged == 12
    assert capsys.readouterr().out.count("Found 12 simulations") == 1
    assert problem.table()["material"].tolist() == [design["material"] for design in designs(12)]


def test_a_limit_changed_in_place_is_obeyed(log):
    problem = beam_problem(log=log)
    assert problem.evaluate(designs(1, start=5))[1] < 0
    problem.at_most["stress"] = 1
    assert problem.evaluate(designs(1, start=5))[1] > 0
    assert not problem.table()["feasible"].any()


def test_rows_that_lack_an_output_stay_and_are_not_used(log):
    simulated(log, designs(3))
    simulate = Counted(lambda design: beam(design) | {"cost": 2})
    problem = beam_problem(simulate, log=log, at_most={"cost": 3})
    with pytest.warns(UserWarning, match="3 rows .* no value for 'cost'") as caught:  # noqa: PT031
        assert start_of(problem)[0] == []
        problem.evaluate(designs(1))
    assert len(caught) == len(simulate.designs) == 1
    assert [row["cost"] for row in rows_of(log)] == ["", "", "", "2"]
    assert problem.table()["feasible"].tolist() == [False, False, False, True]


def test_nan_fails_a_row_only_while_its_output_is_asked_for(log):
    simulated(log, designs(1), lambda design: beam(design) | {"stress": math.nan})
    assert np.isnan(start_of(beam_problem(log=log))[1]).all()
    assert beam_problem(log=log, at_most={}).table()["front"].tolist() == [True]


@pytest.mark.parametrize(
    ("variables", "message"),
    [
        (VARIABLES | {"depth": Real(bounds=(0, 1))}, "no column for the variable 'depth'"),
        ({k: v for k, v in VARIABLES.items() if k != "bolt"}, "also vary 'bolt'"),
    ],
)
def test_other_variables_are_refused_and_the_file_is_untouched(log, variables, message):
    simulated(log, designs(2))
    log.write_bytes(content := log.read_bytes()[:-40])
    with pytest.raises(ValueError, match=f"runs.csv.*{message}"):
        start_of(beam_problem(log=log, vars=variables))
    assert log.read_bytes() == content
    assert list(log.parent.iterdir()) == [log]


def test_a_variable_can_be_added_with_its_old_value(log):
    simulated(log, designs(2))
    save(log, [row | {"depth": 0.5} for row in rows_of(log)])
    points = [design | {"depth": 0.5} for design in designs(3)]
    assert simulated(log, points, vars=VARIABLES | {"depth": Real(bounds=(0, 1))}) == points[2:]
    with pytest.raises(ValueError, match="also vary 'depth'"):
        beam_problem(log=log).table()


def test_deleted_rows_are_tried_again_by_the_same_problem(log):
    simulate = Counted(lambda design: beam(design) if design["ribs"] else 1 / 0)
    problem = beam_problem(simulate, log=log)
    problem.evaluate(designs(3))
    problem.evaluate(designs(3))
    save(log, [row for row in rows_of(log) if row["status"] == "ok"])
    problem.evaluate(designs(3))
    assert simulate.designs == designs(3) + designs(1)


def test_earlier_results_serve_as_a_log(log):
    table = pd.DataFrame([beam(design) | design for design in designs(3)])
    log.write_text(table.to_csv().rstrip())
    assert simulated(log, designs(4)) == designs(1, start=3)
    assert beam_problem(log=log).table()["status"].tolist() == ["ok"] * 4
    assert pd.read_csv(log)["mass"].tolist() == pytest.approx([beam(d)["mass"] for d in designs(4)])


def as_a_spreadsheet_shows(cell):
    try:
        return f"{float(cell):.15G}".replace(".", ",")
    except ValueError:
        return cell.upper() if cell in ("True", "False") else cell


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_log_from_a_spreadsheet_reads_as_before_and_keeps_its_form(log, encoding):
    simulated(log, designs(6))
    before = start_of(beam_problem(log=log))
    rows = [{k: as_a_spreadsheet_shows(v) for k, v in row.items()} for row in rows_of(log)]
    rows = [row | {"notes": "größer; 1.5\nask"} for row in reversed(rows)]
    save(log, rows, encoding, delimiter=";")
    saved = log.read_bytes()
    assert start_of(beam_problem(log=log))[1] == pytest.approx(before[1], rel=1e-13)
    assert simulated(log, designs(7)) == designs(1, start=6)
    assert log.read_bytes().startswith(saved)
    assert log.read_bytes().decode(encoding).endswith(";1;\r\n")
    simulated(log, designs(8), lambda design: beam(design) | {"cost": 0.5})
    after = rows_of(log, encoding, delimiter=";")
    assert after[:6] == [row | {"cost": ""} for row in rows]
    assert after[7]["cost"] == "0,5"


def test_a_log_in_a_code_page_becomes_unicode_when_it_must(log):
    simulated(log, designs(1))
    save(log, [row | {"notes": "größer"} for row in rows_of(log)], "cp1252")
    simulated(log, designs(2), lambda design: beam(design) | {"notes": "5 Ω"})
    assert [row["notes"] for row in rows_of(log, "utf-8-sig")] == ["größer", "5 Ω"]


@pytest.mark.parametrize(
    "text", ["=1+1", "@x", "-a", "a\nb\r\nc\rd", 'a,"b";c', "'a", "12", "TRUE"]
)
def test_text_stays_one_cell_of_text(log, text):
    def simulate(design):
        if design["ribs"]:
            raise ValueError(text)
        return beam(design) | {"=remark": text}

    simulated(log, designs(2), simulate)
    table = beam_problem(log=log).table()
    assert (table["=remark"][0], table["error"][1]) == (text, f"ValueError: {text}")
    cells = [cell for row in rows_of(log) for pair in row.items() for cell in pair]
    assert not any(cell.startswith(("=", "@", "-a")) for cell in cells)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"mass": "3 kg"}, "line 2: '3 kg' in the column 'mass' is not a number"),
        ({"log_format(width height ribs hollow material bolt)": 2}, "format 2, .* later release"),
    ],
)
def test_a_doubtful_log_is_refused(log, change, message):
    simulated(log, designs(1))
    save(log, [row | change for row in rows_of(log)])
    with pytest.raises(ValueError, match=message):
        simulated(log, designs(2))


def test_a_stale_copy_saved_during_the_run_loses_no_result(log):
    simulated(log, designs(1))
    opened = [row | {"notes": "good"} for row in rows_of(log)]

    def simulate(design):
        if design["ribs"] == 3:
            save(log, opened, delimiter=";")
        return beam(design)

    simulated(log, designs(5), simulate)
    table = beam_problem(log=log).table()
    assert sorted(table["ribs"]) == [0, 1, 2, 3, 4]
    assert table["notes"][0] == "good"


@pytest.fixture
def unwritable(monkeypatch):
    """File names that cannot be opened for writing. Permissions would not stop the superuser."""
    names, real_open = set(), builtins.open

    def guarded_open(path, mode="r", *args, **kwargs):
        if mode not in ("r", "rb") and getattr(path, "name", None) in names:
            raise OSError(errno.ENOSPC, "No space left on device")
        return real_open(path, mode, *args, **kwargs)

    monkeypatch.setattr(builtins, "open", guarded_open)
    return names


def test_results_wait_while_the_log_is_locked(log, unwritable):
    def simulate(design):
        (unwritable.add if design["ribs"] in (1, 2) else unwritable.discard)(log.name)
        return beam(design)

    with pytest.warns(UserWarning, match="cannot write the log .* tries again") as caught:
        simulated(log, designs(5), simulate)
    assert len(caught) == 1
    assert [row["ribs"] for row in rows_of(log)] == list("01234")
    assert list(log.parent.iterdir()) == [log]


@pytest.mark.filterwarnings("ignore:cannot write the log")
def test_the_next_run_gets_what_a_locked_log_could_not_take(log, unwritable):
    simulated(log, designs(1))
    unwritable.add(log.name)
    with pytest.warns(UserWarning, match="2 results are unsaved .*runs.csv.unsaved"):
        simulated(log, designs(3))
    with pytest.warns(UserWarning, match="3 results are unsaved"):
        assert simulated(log, designs(4)) == designs(1, start=3)
    unwritable.clear()
    assert simulated(log, designs(4)) == []
    assert beam_problem(log=log).table()["ribs"].tolist() == [0, 1, 2, 3]
    assert list(log.parent.iterdir()) == [log]


@pytest.mark.filterwarnings("ignore:cannot write the log")
def test_with_a_full_disk_the_run_says_what_is_unsaved(log, unwritable):
    unwritable.update({"runs.csv", "runs.csv.unsaved"})
    problem = beam_problem(log=log)
    with pytest.warns(UserWarning, match=r"(?s)2 results are unsaved.*'material': 'wood'"):
        problem.evaluate(designs(2))
    assert len(problem.table()) == 2
    unwritable.clear()
    problem.stop()
    assert len(rows_of(log)) == 2


def test_a_link_to_the_log_stays_a_link(log):
    log.symlink_to(target := log.parent / "results" / "real.csv")
    simulated(log, designs(2))
    assert log.is_symlink()
    assert len(rows_of(target)) == 2


def test_a_second_run_in_this_process_is_refused(log):
    def simulate(design):
        with pytest.raises(RuntimeError, match="another run"):
            simulated(log, designs(1))
        return beam(design) | {"rows": len(beam_problem(log=log).table())}

    simulated(log, designs(2), simulate)
    assert [row["rows"] for row in rows_of(log)] == ["0", "1"]


def test_the_log_of_format_1_opens_and_goes_on(log):
    shutil.copy(ROOT / "tests" / "data" / "log-v1" / "runs.csv", log)
    table = beam_problem(log=log).table()
    assert table["status"].tolist() == ["ok", "failed", "failed", "timeout", "ok", "ok"]
    assert table["error"][1] == "OSError: no licence\n=try later"
    assert table["mass"][5] == beam(designs(6)[5])["mass"]
    assert simulated(log, designs(7)) == designs(1, start=6)


@pytest.mark.filterwarnings("ignore:cannot write the log", "ignore:the last line")
def test_a_write_that_stops_halfway_loses_and_repeats_nothing(log):
    resource = pytest.importorskip("resource")
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)

    def simulate(design):
        is_full = design in designs(8, start=2)
        resource.setrlimit(resource.RLIMIT_FSIZE, (600, limits[1]) if is_full else limits)
        return beam(design)

    try:
        simulated(log, designs(12), simulate)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert [float(row["width"]) for row in rows_of(log)] == [d["width"] for d in designs(12)]
    assert list(log.parent.iterdir()) == [log]
