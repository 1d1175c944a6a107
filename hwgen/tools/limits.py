"""How long a tool may run, and how to tell that memory ran out."""

import errno
import math
import os
import re
import sys
from collections.abc import Iterable
from pathlib import Path

from hwgen.errors import HwgenError, InputError, ToolError

TIME_LIMIT = "HWGEN_TIME_LIMIT"
BASE_SECONDS = 900.0

# The words of Python, NumPy, C, C++, GCC, LLVM, Rust, the dynamic loader and OpenBLAS.
_NO_MEMORY = re.compile(
    r"MemoryError|bad_alloc|out of memory|cannot allocate memory|memory exhausted"
    r"|memory allocation.* failed|failed to map segment|can't start new thread|mmap failed"
    r"|killed signal terminated program|unable to execute command: killed|OOM when allocating",
    re.IGNORECASE,
)


def time_limit(seconds: float) -> float:
    """``seconds``, unless the user has set another limit."""
    given = os.environ.get(TIME_LIMIT, "").strip()
    if not given:
        return seconds
    try:
        chosen = float(given)
    except ValueError:
        chosen = math.nan
    if not chosen >= 0:
        raise InputError(f"{TIME_LIMIT} must be seconds, or 0 for no limit, not {given!r}.")
    return chosen or math.inf


def seconds_for(inputs: Iterable[Path], seconds_a_megabyte: float) -> float:
    """A time limit that grows with the files that a tool reads."""
    return BASE_SECONDS + seconds_a_megabyte * megabytes(inputs)


def megabytes(paths: Iterable[Path]) -> float:
    return sum(path.stat().st_size for path in paths if path.is_file()) / 1e6


def timed_out(name: str, seconds: float) -> ToolError:
    return ToolError(
        f"{name} was stopped at its time limit of {seconds:,.6g} s. If it only needs longer, set "
        f"{TIME_LIMIT} to more seconds, or to 0 for no limit."
    )


def out_of_memory(name: str) -> str:
    text = f"{name} ran out of memory. Free some, or work on a smaller model or fewer samples."
    if sys.platform == "win32":
        return text
    import resource

    if (limit := resource.getrlimit(resource.RLIMIT_AS)[0]) == resource.RLIM_INFINITY:
        return text
    return (
        f"{text} `ulimit -v` allows {limit / 1e9:.1f} GB of addresses here. Yosys and nextpnr "
        "reserve up to 9 GB, whatever they use."
    )


def tells_of_no_memory(text: str) -> bool:
    return _NO_MEMORY.search(text) is not None


def lacked_memory(error: BaseException | None) -> bool:
    """Whether ``error``, or one that caused it, is a failure to get memory."""
    if error is None:
        return False
    if isinstance(error, MemoryError) or getattr(error, "errno", None) == errno.ENOMEM:
        return True
    # Our own messages quote users' text, and say so themselves where a tool lacked memory.
    foreign = not isinstance(error, HwgenError)
    return (foreign and tells_of_no_memory(str(error))) or lacked_memory(error.__cause__)
