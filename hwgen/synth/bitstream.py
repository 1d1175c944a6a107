"""From nextpnr's result to the file that a board takes."""

import re
import shutil
from pathlib import Path

from hwgen.errors import InputError, ToolError
from hwgen.synth.boards import CONSTRAINT_FILES, constraints
from hwgen.synth.nextpnr import router_of
from hwgen.synth.targets import Target
from hwgen.synth.yowasp import Tool
from hwgen.targets.boards import BOARD_TOP, Chip
from hwgen.tools.progress import Progress

BITSTREAMS = {"ice40": f"{BOARD_TOP}.bin", "ecp5": f"{BOARD_TOP}.bit"}
_ROUTED = "routed.txt"
_BAD_PIN = re.compile(
    r"^ERROR: (.*(?:pin named|constrained to pin|IO_TYPE|IO volt).*)", re.M | re.I
)


def nextpnr_arguments(chip: Chip) -> list[str]:
    pins, routed = ("--pcf", "--asc") if chip.board.target == "ice40" else ("--lpf", "--textcfg")
    return [pins, CONSTRAINT_FILES[chip.board.target], routed, _ROUTED]


def write_constraints(chip: Chip, folder: Path) -> None:
    path = folder / CONSTRAINT_FILES[chip.board.target]
    path.write_text(constraints(chip), encoding="ascii", newline="\n")


def check_pins(chip: Chip, log: str) -> None:
    """Only nextpnr knows which pins a package has."""
    if found := _BAD_PIN.search(log):
        raise InputError(f"nextpnr refuses a pin of the board {chip.board.name}: {found[1]}")


def pack(target: Target, folder: Path, progress: Progress) -> None:
    ice40, name = target.name == "ice40", BITSTREAMS[target.name]
    tool = Tool(router_of(target).package, "icepack" if ice40 else "ecppack")
    tool.prepare(progress)
    progress("Packing the bitstream")
    arguments = [_ROUTED, name] if ice40 else ["--compress", _ROUTED, name]
    tool.run(arguments, cwd=folder, log=folder / "pack.log")
    if not (folder / name).is_file() or not (folder / name).stat().st_size:
        raise ToolError(f"{tool.name} wrote no bitstream. Is the disk of {folder} full?")
    (folder / _ROUTED).unlink()


def write_bitstream_folder(folder: Path, bitstream: Path, chip: Chip) -> None:
    folder.mkdir()
    shutil.copyfile(bitstream, folder / bitstream.name)
    write_constraints(chip, folder)
