"""Tasks on a Dask cluster. Its workers need the same hwgen, and share no folder."""

import contextlib
import pickle
import warnings
from collections.abc import Iterator, Sequence
from itertools import cycle
from typing import Any

from hwgen.commands.explore.journal import method_key
from hwgen.commands.explore.running import Runner, crashed, run_apart
from hwgen.commands.explore.tasks import Result, Subject, Task
from hwgen.errors import InputError, ToolError

_CONNECT_SECONDS = 5
_WORKER_SECONDS = 30
_SAME_HWGEN = "Install the same hwgen, with the same tools, on every worker."


@contextlib.contextmanager
def cluster_runner(address: str) -> Iterator[Runner]:
    """When the block ends, the workers stop what they still do for it."""
    with _connect(address) as client:
        _check_workers(client, address)

        def run(subject: Subject, tasks: Sequence[Task]) -> Iterator[tuple[Task, list[Result]]]:
            from distributed import as_completed

            if not tasks:
                return
            # As a task's result, the subject travels once, and outlives the worker that holds it.
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Sending large graph")
                packed = client.submit(bytes, pickle.dumps(subject), pure=False)
            # Left alone, Dask piles a few tasks on the worker that holds the subject. These are
            # only wishes, so an idle or a new worker can still take over.
            slots = [[name] for name, count in client.nthreads().items() for _ in range(count)]
            futures = {}
            for task, wished in zip(tasks, cycle(slots or [[]])):
                place = {"workers": wished, "allow_other_workers": True} if wished else {}
                arguments = (packed, pickle.dumps(task), method_key())
                futures[client.submit(_work, *arguments, pure=False, **place)] = task
            for future in as_completed(futures, loop=client.loop):
                yield futures[future], _outcome(future, futures[future], address)

        yield run


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError as error:
        raise ToolError("--scheduler needs Dask: pip install 'hwgen[cluster]'.") from error
    if not address.strip():
        raise InputError("--scheduler needs an address, such as tcp://HOST:8786.")
    try:
        return Client(
            address, timeout=_CONNECT_SECONDS, set_as_default=False, direct_to_workers=False
        )
    except (ValueError, TypeError) as error:
        raise InputError(
            f"--scheduler can't use {address!r} ({error}). Give it as tcp://HOST:PORT."
        ) from error
    except OSError as error:
        raise ToolError(
            f"No Dask scheduler answers at {address}. Start one with `dask scheduler`, or leave "
            "out --scheduler to use this machine's cores."
        ) from error


def _check_workers(client: Any, address: str) -> None:
    try:
        client.wait_for_workers(1, timeout=_WORKER_SECONDS)
    except TimeoutError as error:
        raise ToolError(
            f"The scheduler at {address} has no worker. Start some with `dask worker {address}`."
        ) from error
    try:
        keys = client.run(_method_key)
    except Exception as error:
        raise ToolError(f"A worker can't load hwgen ({error}). {_SAME_HWGEN}") from error
    if others := sorted(worker for worker, key in keys.items() if key != method_key()):
        raise ToolError(f"Another hwgen runs on {', '.join(others)}. {_SAME_HWGEN}")


def _outcome(future: Any, task: Task, address: str) -> list[Result]:
    if future.cancelled():
        raise ToolError(
            f"The scheduler at {address} is gone, or cancelled the sweep. "
            "Run the same command again to continue."
        )
    try:
        return list(future.result())
    except Exception as error:
        return crashed(task, f"Its worker failed: {type(error).__name__}: {error}")


def _method_key() -> str:
    """Runs on a worker."""
    return method_key()


def _work(subject: bytes, packed_task: bytes, key: str) -> list[Result]:
    """Runs on a worker, which may have joined since the check."""
    from distributed import get_worker

    if key != method_key():
        raise ToolError(_SAME_HWGEN)
    worker = get_worker()
    name = worker.get_current_task()

    def stopped() -> bool:
        state = worker.state.tasks.get(name)
        return state is None or state.state == "cancelled" or worker.status.name == "closed"

    return run_apart(subject, pickle.loads(packed_task), stopped)
