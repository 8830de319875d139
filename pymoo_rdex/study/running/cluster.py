"""Run tasks on a Dask cluster. Results come back over the network; no disk is shared."""

from collections.abc import Sequence
from functools import partial

from distributed import Client

from pymoo_rdex.parallel.cluster import DaskPool
from pymoo_rdex.study.errors import StudyError, warn
from pymoo_rdex.study.running.local import modules_of, run_in_pool
from pymoo_rdex.study.running.task import Outcomes, Task, execute

_MOST_TRIES = 3


def run_on_cluster(tasks: Sequence[Task], address: str) -> Outcomes:
    """Yield each task with its outcome as it ends. The run of a lost worker is tried again."""
    if not tasks:
        return

    def say(fact: str) -> None:
        command = f"dask worker {address} --nthreads 1"
        warn(f"{fact}, and the study waits for one. Start it with: {command}")

    try:
        client = Client(address, set_as_default=False)
    except (OSError, ValueError) as error:
        raise StudyError(f"cannot reach a Dask scheduler at {address}: {error}") from error
    with client:
        modules = modules_of(tasks)
        make_pool = partial(DaskPool, execute, client, None, modules, _MOST_TRIES, say)
        yield from run_in_pool(make_pool, tasks, tasks)
