"""Simulations on real Dask clusters, over the loopback interface."""

import os
import signal
import threading
import time
from collections import Counter

import pytest
from distributed import Client
from pymoo.optimize import minimize

from pymoo_rdex import RDExSurrogate
from tests.design.samples import beam, beam_problem, designs
from tests.design.test_workers import wait_until
from tests.study.running.test_cluster import local_cluster

pytestmark = [
    pytest.mark.skipif(os.name != "posix", reason="needs signals"),
    pytest.mark.filterwarnings("ignore:a simulation failed"),
]


def test_a_design_that_kills_its_worker_fails_alone_and_a_restart_is_no_timeout(tmp_path):
    """The design with 1 rib kills the worker while that with 0 ribs runs beside it."""

    def simulate(design, folder):
        with open(tmp_path / "calls", "a") as calls:
            calls.write(str(design["ribs"]))
        (folder / "result").touch(exist_ok=False)
        if design["ribs"] < 2 and not (tmp_path / "killed").exists():
            while len((tmp_path / "calls").read_text()) < 2:
                time.sleep(0.01)
            time.sleep(0.1 if design["ribs"] else 60)
        if design["ribs"] == 1:
            (tmp_path / "killed").touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return beam(design)

    with local_cluster(1, threads_per_worker=2) as cluster, Client(cluster) as client:
        problem = beam_problem(simulate, workers=client, timeout=1.5, folder=tmp_path / "runs")
        problem.evaluate(designs(2))
    table = problem.table().sort_values("ribs")
    assert table["error"].tolist() == ["", "every worker that tried it died"]
    assert Counter((tmp_path / "calls").read_text()) == {"0": 2, "1": 2}


def test_only_running_time_counts_for_the_timeout():
    def simulate(design):
        time.sleep(1.5 if design["ribs"] == 0 else 0)
        return beam(design)

    with local_cluster(1, processes=False) as cluster, Client(cluster) as client:
        others_work = client.submit(time.sleep, 1)
        problem = beam_problem(simulate, workers=client, timeout=0.5)
        with pytest.warns(UserWarning, match="every worker of the executor is held"):
            problem.evaluate(designs(3))
        assert others_work.done()
        wait_until(lambda: not cluster.scheduler.extensions["queues"].queues)
    assert problem.table().sort_values("ribs")["status"].tolist() == ["timeout", "ok", "ok"]


@pytest.mark.parametrize("adapts", [False, True])
def test_a_cluster_that_starts_empty_gets_work_for_all_its_workers(tmp_path, adapts):
    def simulate(design):
        from distributed import get_worker

        mark = tmp_path / f"{get_worker().name}.busy"
        mark.touch()
        time.sleep(0.25)
        n_busy = len(list(tmp_path.glob("*.busy")))
        mark.unlink()
        return beam(design) | {"n_busy": n_busy}

    with local_cluster(0, processes=False) as cluster, Client(cluster) as client:
        if adapts:
            cluster.adapt(maximum=3, interval="50ms", target_duration="10ms", wait_count=100)
        else:
            threading.Timer(0.5, cluster.scale, [3]).start()
        problem = beam_problem(simulate, workers=client)
        assert problem.n_workers == (3 if adapts else 1)
        minimize(problem, RDExSurrogate(), ("n_eval", 15), seed=1)
    assert problem.table()["status"].tolist() == ["ok"] * 15
    assert problem.table()["n_busy"].max() == 3
