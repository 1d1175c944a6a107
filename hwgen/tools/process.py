"""Outside tools as child processes that never outlive the build."""

import atexit
import contextlib
import os
import signal
import subprocess
from collections.abc import Mapping, Sequence
from pathlib import Path

from hwgen.errors import ToolError

_running: set[subprocess.Popen[bytes]] = set()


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
        _running.add(process)
        try:
            status = process.wait()
        except BaseException:
            _kill(process)
            raise
        finally:
            _running.discard(process)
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


@atexit.register
def stop_tools() -> None:
    """Kills every running tool, whichever thread started it."""
    for process in list(_running):
        _kill(process)


def _kill(process: subprocess.Popen[bytes]) -> None:
    with contextlib.suppress(ProcessLookupError, PermissionError):
        os.killpg(process.pid, signal.SIGKILL)
    process.wait()
