"""Loading a bitstream with openFPGALoader."""

import os
import re
import shutil
import tempfile
from pathlib import Path

from hwgen.errors import InputError, ToolError
from hwgen.targets.boards import Board
from hwgen.tools.process import log_tail, run_tool

_NAME = "openFPGALoader"
_INSTALL = (
    "Install it with `sudo apt install openfpgaloader` on Debian or Ubuntu, "
    "`sudo pacman -S openfpgaloader` on Arch, or `brew install openfpgaloader` on macOS. "
    "For other systems see https://trabucayre.github.io/openFPGALoader/guide/install.html. "
    "If it lies outside PATH, set OPENFPGALOADER."
)
# It exits with 0 after these: an iCE40 that never raised CDONE, or a flash that took no data.
_FAILURE = re.compile(r"\bfail(ed|ure)?\b|^error\b", re.IGNORECASE | re.MULTILINE)
# The same for an Artix-7. Before it writes the flash, this line is about its own bridge design.
_NOT_STARTED = re.compile(r"^ir: .* done 0\b", re.MULTILINE)
_COLOUR = re.compile(r"\x1b\[[\d;]*m")


def loader_arguments(board: Board, bitstream: Path, *, flash: bool, cable: str | None) -> list[str]:
    # openFPGALoader reads a name that starts with "-" as no choice at all.
    if cable is not None and not re.fullmatch(r"\w[\w.-]*", cable):
        raise InputError(f"--cable can't be {cable!r}. `{_NAME} --list-cables` lists the names.")
    cable = cable or board.cable
    if not (board.programmer or cable):
        raise InputError(
            f"The board file of {board.name} names no programmer or cable. Give --cable NAME: "
            f"`{_NAME} --list-cables` lists them."
        )
    return [
        *(["-b", board.programmer] if board.programmer else []),
        *(["-c", cable] if cable else []),
        *(["-f"] if flash else []),
        str(bitstream.absolute()),
    ]


def find_loader() -> str:
    chosen = os.environ.get("OPENFPGALOADER", "").strip()
    found = shutil.which(chosen or _NAME)
    if found is None:
        lead = f"OPENFPGALOADER is {chosen!r}, which can't be run" if chosen else None
        raise ToolError(f"{lead or f'{_NAME} is not installed'}. {_INSTALL}")
    return str(Path(found).absolute())


def run_loader(program: str, arguments: list[str]) -> None:
    with tempfile.TemporaryDirectory(prefix="hwgen-") as folder:
        log = Path(folder, "loader.log")
        status = run_tool(_NAME, [program, *arguments], cwd=log.parent, log=log, check=False)
        if status or _reports_failure(log.read_text(errors="replace"), arguments):
            how = f"failed with status {status}" if status else "reported a failure"
            raise ToolError(
                f"{_NAME} {how}, so the design is not loaded:\n{log_tail(log)}\nIs the board "
                f"plugged in, and its port free? On Linux, {_NAME} needs its udev rules for access "
                "to USB."
            )


def _reports_failure(output: str, arguments: list[str]) -> bool:
    text = _COLOUR.sub("", output).replace(arguments[-1], "")  # the path may hold any word
    return bool(_FAILURE.search(text) or ("-f" not in arguments and _NOT_STARTED.search(text)))
