"""Outside tools as child processes that never outlive the build."""

import atexit
import contextlib
import math
import os
import signal
import subprocess
import threading
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from hwgen.errors import ToolError
from hwgen.tools import limits
from hwgen.tools.system import check_system

# It leads a tool's process group, and kills the group when its input closes. Only hwgen holds the
# other end, so that happens even after SIGKILL, and needs nothing that macOS lacks.
_GUARD = ("/bin/sh", "-c", "read line; kill -s KILL 0")
_LAST_LINES = 30


class ToolGroup:
    """The tools of one job's threads. Once it is stopped, they die, and no more start."""

    def __init__(self) -> None:
        self._running: set[int] = set()
        self._stopped = False

    def adopt_thread(self) -> None:
        _thread.group = self

    def stop(self) -> None:
        self._stopped = True
        for process_group in list(self._running):
            _kill(process_group)

    def wait(self, process: subprocess.Popen[bytes], process_group: int, seconds: float) -> int:
        self._running.add(process_group)
        try:
            if self._stopped:
                _kill(process_group)
            return process.wait(seconds if math.isfinite(seconds) else None)
        finally:
            self._running.discard(process_group)
            _kill(process_group)
            process.kill()  # in case it has left its group
            process.wait()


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
    seconds: float | None = limits.BASE_SECONDS,
) -> int:
    """Runs without a shell, with all output in ``log``. ``env`` adds to the environment.

    A tool that was killed, lacked memory or took over ``seconds`` always raises. With ``check``,
    so does any other failure. None leaves the time limit to the caller.
    """
    check_system()
    limit = math.inf if seconds is None else limits.time_limit(seconds)
    with log.open("wb") as output, contextlib.ExitStack() as stack:
        try:
            guard = stack.enter_context(_start_guard())
            process = subprocess.Popen(
                command,
                cwd=cwd,
                env={**os.environ, **(env or {})},
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=subprocess.STDOUT,
                process_group=guard.pid,
            )
        except OSError as error:
            raise ToolError(f"Can't start {name}: {error.strerror}.") from error
        try:
            status: int = getattr(_thread, "group", _ungrouped).wait(process, guard.pid, limit)
        except subprocess.TimeoutExpired:
            raise limits.timed_out(name, limit) from None
    if status:
        check_memory(name, log)
    if status < 0:
        raise ToolError(
            f"{name} was killed by {signal.Signals(-status).name}. "
            "If nobody stopped it, it may have run out of memory or disk space."
        )
    if status and check:
        raise ToolError(f"{name} failed with status {status}:\n{log_tail(log)}")
    return status


def check_memory(name: str, log: Path) -> None:
    """A tool that failed for want of memory has said nothing about the design."""
    if limits.tells_of_no_memory(log_tail(log, _LAST_LINES)):
        raise ToolError(f"{limits.out_of_memory(name)}\n{log_tail(log, 3)}")


def log_tail(log: Path, lines: int = 12) -> str:
    text = log.read_text(errors="replace").strip().splitlines()
    return "\n".join(f"  {line[:300]}" for line in text[-lines:])


def _start_guard() -> subprocess.Popen[bytes]:
    quiet = subprocess.DEVNULL
    return subprocess.Popen(
        _GUARD, stdin=subprocess.PIPE, stdout=quiet, stderr=quiet, env={}, process_group=0
    )


def _kill(process_group: int) -> None:
    with contextlib.suppress(ProcessLookupError, PermissionError):
        os.killpg(process_group, signal.SIGKILL)
