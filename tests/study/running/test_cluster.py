"""On a real cluster, over the loopback interface."""

import os
import signal
import threading
import warnings
from collections import Counter
from contextlib import contextmanager

import dask
import pytest
from distributed import LocalCluster

from pymoo_rdex import RDExCMOP
from pymoo_rdex.study import RunsFailed, StudyWarning, load, run_study
from tests.study.samples import SLOW, SMALL, assert_same_runs, stored_runs, wait_until


@contextmanager
def local_cluster(n_workers, threads_per_worker=1, **options):
    # Otherwise Dask gives up on a worker that is just restarting 15 s after an earlier death.
    with (
        dask.config.set({"distributed.deploy.lost-worker-timeout": "1h"}),
        LocalCluster(
            n_workers=n_workers,
            threads_per_worker=threads_per_worker,
            host="127.0.0.1",
            protocol="tcp://",
            dashboard_address=None,
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
            **options,
        ) as cluster,
    ):
        yield cluster


def test_a_cluster_that_loses_a_worker_gives_the_local_results(tmp_path, undisturbed):
    with local_cluster(2) as cluster:
        victim, stored_at_kill = cluster.workers[0].pid, []

        def kill():
            wait_until(lambda: stored_runs(tmp_path))
            os.kill(victim, signal.SIGKILL)
            stored_at_kill.append(len(stored_runs(tmp_path)))

        threading.Thread(target=kill, daemon=True).start()
        scheduler = cluster.scheduler_address
        run_study(SLOW, "sdc1", tmp_path, scheduler=scheduler, **SMALL | {"runs": 12})
    assert 0 < stored_at_kill[0] < 12
    assert_same_runs(load(tmp_path), undisturbed)


@pytest.mark.filterwarnings("ignore:the Dask scheduler .* has no workers")
def test_a_run_that_kills_its_worker_fails_alone_and_no_other_runs_twice(tmp_path):
    log = str(tmp_path / "log")

    def note_and_die(algorithm):
        if algorithm.n_iter == 1:
            with open(log, "a") as file:
                print(algorithm.problem.name(), file=file)
            if algorithm.problem.name() == "SDC2":
                os.kill(os.getpid(), signal.SIGKILL)

    mine, options = {"mine": lambda: RDExCMOP(callback=note_and_die)}, SMALL | {"runs": 1}
    with local_cluster(1) as cluster, pytest.raises(RunsFailed, match="tried it died") as failed:
        run_study(
            mine, "sdc1-3,sdc8", tmp_path / "s", scheduler=cluster.scheduler_address, **options
        )
    assert [failure.problem for failure in failed.value.failures] == ["SDC2"]
    started = Counter((tmp_path / "log").read_text().split())
    assert started == {"SDC1": 1, "SDC2": 3, "SDC3": 1, "SDC8": 1}


def test_without_workers_it_says_what_it_waits_for_and_goes_on_with_the_first(tmp_path):
    said = []
    with local_cluster(0, processes=False) as cluster, warnings.catch_warnings(action="always"):

        def start_a_worker(message, category, *_):
            if category is StudyWarning and not said:
                said.append(str(message))
                cluster.scale(1)

        warnings.showwarning = start_a_worker
        summary = run_study("rdex", "sdc2", tmp_path, scheduler=cluster.scheduler_address, **SMALL)
    assert "has no workers, and the study waits for one" in said[0]
    assert summary == (2, 0)


def test_a_lost_scheduler_ends_the_study_and_keeps_its_runs(tmp_path):
    impatient = dask.config.set({"distributed.comm.timeouts.connect": "3s"})
    with impatient, local_cluster(1, processes=False) as cluster:

        def close():
            wait_until(lambda: stored_runs(tmp_path))
            cluster.sync(cluster.scheduler.close)

        threading.Thread(target=close, daemon=True).start()
        address = cluster.scheduler_address
        with pytest.raises(ConnectionError, match="lost the Dask scheduler"):
            run_study(SLOW, "sdc1", tmp_path, scheduler=address, **SMALL | {"runs": 99})
    assert 0 < len(load(tmp_path)["slow", "sdc1"]) < 99
