"""The operating systems that hwgen runs on."""

import signal
import sys

from hwgen.errors import ToolError


def check_system() -> None:
    """Its tools need process groups, POSIX signals and pseudo-terminals."""
    if sys.platform == "win32" or not hasattr(signal, "SIGHUP"):
        raise ToolError(
            "hwgen needs Linux or macOS, or WSL. On Windows, run `wsl --install`, and install "
            "hwgen inside it."
        )
