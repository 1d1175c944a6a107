"""Tasks on local cores, each in a process of its own, so that a crash costs only that task."""

import contextlib
import json
import os
import pickle
import signal
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from pathlib import Path

import hwgen
from hwgen.commands.explore import child
from hwgen.commands.explore.tasks import Result, Subject, Task
from hwgen.errors import InputError
from hwgen.tools.process import log_tail

_POLL_SECONDS = 0.1
_GRACE_SECONDS = 10
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")

# Gives each task with its results, as it ends.
Runner = Callable[[Subject, Sequence[Task]], Iterator[tuple[Task, list[Result]]]]


@contextlib.contextmanager
def local_runner(jobs: int | None) -> Iterator[Runner]:
    """When the block ends, no process of it is left."""
    if jobs is not None and jobs < 1:
        raise InputError(f"--jobs must be at least 1, not {jobs}.")
    stopped, pool = threading.Event(), ThreadPoolExecutor(jobs or _cores())

    def run(subject: Subject, tasks: Sequence[Task]) -> Iterator[tuple[Task, list[Result]]]:
        packed = pickle.dumps(subject)
        futures = {pool.submit(run_apart, packed, task, stopped.is_set): task for task in tasks}
        for future in as_completed(futures):
            yield futures[future], future.result()

    try:
        yield run
    finally:
        stopped.set()
        pool.shutdown(cancel_futures=True)


def run_apart(subject: bytes, task: Task, stopped: Callable[[], bool]) -> list[Result]:
    """``subject`` is pickled. The process is ended once ``stopped`` says so."""
    with tempfile.TemporaryDirectory(prefix="hwgen-point-", ignore_cleanup_errors=True) as name:
        folder = Path(name)
        (folder / child.REQUEST).write_bytes(subject + pickle.dumps(task))
        log = folder / "log.txt"
        with log.open("wb") as output:
            process = subprocess.Popen(
                [sys.executable, "-P", "-m", child.__name__, name],
                env=_environment(),
                stdin=subprocess.PIPE,
                stdout=output,
                stderr=subprocess.STDOUT,
                process_group=0,
            )
        try:
            while process.poll() is None and not stopped():
                with contextlib.suppress(subprocess.TimeoutExpired):
                    process.wait(_POLL_SECONDS)
        finally:
            _end(process)
        if process.returncode == 0:
            return list(json.loads((folder / child.ANSWER).read_bytes()))
        return crashed(task, _cause(process.returncode, log))


def crashed(task: Task, cause: str) -> list[Result]:
    return [{"error": cause, "transient": True}] * len(task.points)


def _end(process: subprocess.Popen[bytes]) -> None:
    assert process.stdin is not None
    process.stdin.close()
    try:
        process.wait(_GRACE_SECONDS)
    except subprocess.TimeoutExpired:
        process.kill()
        process.wait()


def _cause(status: int, log: Path) -> str:
    if status < 0:
        return (
            f"Its process was killed by {signal.Signals(-status).name}. "
            "If nobody stopped it, it may have run out of memory: try fewer --jobs."
        )
    last = log_tail(log, lines=1).strip() if log.exists() else ""
    return f"Its process ended with status {status}. {last}".strip()


def _environment() -> dict[str, str]:
    """The child imports this very hwgen, also where that is not installed."""
    home = Path(hwgen.__file__).parent.parent
    paths = [] if home.name.endswith("-packages") else [str(home)]
    paths += filter(None, [os.environ.get("PYTHONPATH")])
    return _ONE_THREAD | dict(os.environ) | {"PYTHONPATH": os.pathsep.join(paths)}


def _cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
