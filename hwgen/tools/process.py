"""Outside tools as child processes that never outlive the build."""

import atexit
import contextlib
import os
import signal
import subprocess
import threading
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from hwgen.errors import ToolError


class ToolGroup:
    """The tools of one job's threads. Once it is stopped, they die, and no more start."""

    def __init__(self) -> None:
        self._running: set[subprocess.Popen[bytes]] = set()
        self._stopped = False

    def adopt_thread(self) -> None:
        _thread.group = self

    def stop(self) -> None:
        self._stopped = True
        for process in list(self._running):
            _kill(process)

    def wait(self, process: subprocess.Popen[bytes]) -> int:
        self._running.add(process)
        try:
            if self._stopped:
                _kill(process)
            return process.wait()
        except BaseException:
            _kill(process)
            raise
        finally:
            self._running.discard(process)


_thread = threading.local()
_ungrouped = ToolGroup()
atexit.register(_ungrouped.stop)


@contextlib.contextmanager
def tool_threads(count: int) -> Iterator[ThreadPoolExecutor]:
    """A pool whose tools are killed if the block fails, so that Ctrl-C never waits for them."""
    group = ToolGroup()
    with ThreadPoolExecutor(count, initializer=group.adopt_thread) as pool:
        try:
            yield pool
        except BaseException:
            group.stop()
            raise


def run_tool(
    name: str,
    command: Sequence[str],
    *,
    cwd: Path,
    log: Path,
    env: Mapping[str, str] | None = None,
    check: bool = True,
) -> int:
    """Runs without a shell, with all output in ``log``. ``env`` adds to the environment.

    A killed tool always raises. With ``check``, so does any other failure.
    """
    with log.open("wb") as output:
        try:
            process = subprocess.Popen(
                command,
                cwd=cwd,
                env={**os.environ, **(env or {})},
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=subprocess.STDOUT,
                process_group=0,
            )
        except OSError as error:
            raise ToolError(f"Can't start {name}: {error.strerror}.") from error
        status: int = getattr(_thread, "group", _ungrouped).wait(process)
    if status < 0:
        raise ToolError(
            f"{name} was killed by {signal.Signals(-status).name}. "
            "If nobody stopped it, it may have run out of memory or disk space."
        )
    if status and check:
        raise ToolError(f"{name} failed with status {status}:\n{log_tail(log)}")
    return status


def log_tail(log: Path, lines: int = 12) -> str:
    text = log.read_text(errors="replace").strip().splitlines()
    return "\n".join(f"  {line[:300]}" for line in text[-lines:])


def _kill(process: subprocess.Popen[bytes]) -> None:
    with contextlib.suppress(ProcessLookupError, PermissionError):
        os.killpg(process.pid, signal.SIGKILL)
    process.wait()
