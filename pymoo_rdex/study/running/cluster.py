"""Run tasks on a Dask cluster. Results come back over the network; no disk is shared."""

import math
import time
from collections.abc import Sequence
from functools import partial

from distributed import Client

from pymoo_rdex.parallel.cluster import DaskPool
from pymoo_rdex.study.errors import StudyError, warn
from pymoo_rdex.study.running.local import modules_of, run_in_pool
from pymoo_rdex.study.running.task import Outcomes, Task, execute

_RESTART_SECONDS = 15  # how long a cluster may be without workers before it is worth a word
_MOST_TRIES = 3


def run_on_cluster(tasks: Sequence[Task], address: str) -> Outcomes:
    """Yield each task with its outcome as it ends. The run of a lost worker is tried again."""
    if not tasks:
        return
    silent_until = 0.0

    def watch(n_threads: int) -> None:
        nonlocal silent_until
        if n_threads:
            silent_until = time.monotonic() + _RESTART_SECONDS
        elif time.monotonic() >= silent_until:
            silent_until = math.inf
            warn(
                f"the Dask scheduler at {address} has no workers, and the study waits for one. "
                f"Start it with: dask worker {address} --nthreads 1"
            )

    try:
        client = Client(address, set_as_default=False)
    except (OSError, ValueError) as error:
        raise StudyError(f"cannot reach a Dask scheduler at {address}: {error}") from error
    with client:
        modules = modules_of(tasks)
        make_pool = partial(DaskPool, execute, client, None, modules, _MOST_TRIES, watch)
        yield from run_in_pool(make_pool, tasks, tasks)
