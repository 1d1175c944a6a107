"""Runs the `hwgen` command, and measures it as a user's clock and memory gauge would."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import psutil

from hwgen.tools.cache import cache_root

# Verilator's runtime is compiled once a machine, whatever the design.
_TOOL_CACHE = "verilator"


@dataclass(frozen=True)
class Run:
    output: str
    seconds: float
    gigabytes: float


def run_hwgen(*arguments: object) -> Run:
    """Memory is the peak resident size of the command and all its tools together."""
    command = [sys.executable, "-m", "hwgen", *map(str, arguments)]
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as log:
        start, peak = time.perf_counter(), 0
        process = psutil.Popen(command, stdout=output, stderr=log)
        while process.poll() is None:
            peak = max(peak, _resident(process))
            time.sleep(0.01 if time.perf_counter() - start < 3 else 0.2)
        seconds = time.perf_counter() - start
        output.seek(0)
        log.seek(0)
        if process.returncode:
            raise subprocess.SubprocessError(f"{command} failed:\n{log.read()}")
        return Run(output.read(), seconds, peak / 1e9)


def _resident(process: psutil.Process) -> int:
    try:
        return sum(p.memory_info().rss for p in (process, *process.children(recursive=True)))
    except psutil.Error:
        return 0


@contextmanager
def warm_tools_only() -> Iterator[Path]:
    """A scratch folder, and a cache that holds no result of any design."""
    shared = cache_root()
    with tempfile.TemporaryDirectory() as scratch:
        cache = Path(scratch, "cache")
        cache.mkdir()
        (shared / _TOOL_CACHE).mkdir(parents=True, exist_ok=True)
        (cache / _TOOL_CACHE).symlink_to(shared / _TOOL_CACHE)
        os.environ["HWGEN_CACHE"] = str(cache)
        try:
            yield Path(scratch)
        finally:
            os.environ["HWGEN_CACHE"] = str(shared)


def print_header(*names: str) -> None:
    print_row(*names)
    print("|---" * len(names) + "|")


def print_row(*cells: object) -> None:
    texts = (f"{cell:,}" if isinstance(cell, int) else str(cell) for cell in cells)
    print("|", " | ".join(texts), "|", flush=True)
