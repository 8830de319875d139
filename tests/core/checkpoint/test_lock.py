"""One process at a time writes to a path."""

import multiprocessing
import os
import pickle
import signal
import sys
import time

import pytest

from pymoo_rdex import CheckpointError, RDExCMOP
from tests.helpers import Toy, assert_same_run, crash_at, solve

PATIENCE = 120  # seconds


@pytest.fixture(params=sorted({"fork", "spawn"} & set(multiprocessing.get_all_start_methods())))
def context(request):
    return multiprocessing.get_context(request.param)


def started(path):
    algorithm = RDExCMOP(8, checkpoint=path).setup(Toy(), termination=("n_eval", 80), seed=1)
    algorithm.next()
    return algorithm


def hold(path, connection):
    """Start a run and, as a forking pool would, a worker that outlives it."""
    algorithm = started(path)
    worker = None if sys.platform == "win32" else os.fork()
    if worker != 0:
        connection.send(worker)
    time.sleep(PATIENCE)
    os._exit(algorithm.n_gen)


def test_a_second_process_is_refused_until_the_first_is_killed(context, path):
    ours, theirs = context.Pipe()
    first = context.Process(target=hold, args=(path, theirs))
    first.start()
    worker = None
    try:
        assert ours.poll(PATIENCE)
        worker, content = ours.recv(), path.read_bytes()
        with pytest.raises(CheckpointError, match=rf"in use by another process \({first.pid}\)"):
            started(path)
        assert path.read_bytes() == content
        first.kill()
        first.join()
        assert_same_run(started(path).run(), solve(Toy(), RDExCMOP(8), 80))
        assert list(path.parent.iterdir()) == [path]
    finally:
        first.kill()
        if worker:
            os.kill(worker, signal.SIGKILL)


def is_free(path):
    try:
        RDExCMOP(8, checkpoint=path).setup(Toy(), termination=("n_eval", 80), seed=1)
    except CheckpointError:
        return False
    return True


def finish(pickled):
    return pickle.loads(pickled).run().F


def test_the_lock_lasts_from_set_up_to_the_end_or_an_exception(context, path):
    algorithm = started(path)
    with context.Pool(1) as pool:

        def elsewhere(function, argument):
            return pool.apply_async(function, (argument,)).get(PATIENCE)

        algorithm.save_history = True
        algorithm.next()
        algorithm.history.clear()
        assert not elsewhere(is_free, path)
        F = elsewhere(finish, pickle.dumps(algorithm))
        assert not elsewhere(is_free, path)
        assert (algorithm.run().F == F).all()
        assert elsewhere(is_free, path)

        path.unlink()
        crashed = RDExCMOP(8, checkpoint=path)
        crash_at(3, Toy(), crashed, 80, copy_algorithm=False)
        assert elsewhere(is_free, path)


def test_one_process_may_take_up_a_run_that_it_left(path):
    left = started(path)
    assert_same_run(started(path).run(), left.run())
