"""From nextpnr's result to the file that a board takes."""

import re
import shutil
from pathlib import Path

from hwgen.errors import InputError, ToolError
from hwgen.synth.nextpnr import flow_of, router_of
from hwgen.targets import FAMILIES, Target
from hwgen.targets.boards import Chip
from hwgen.tools.progress import Progress
from hwgen.tools.yowasp import Tool

_ROUTED = "routed.txt"
_BAD_PIN = re.compile(
    r"^ERROR: (.*(?:pin named|constrained to pin|IO_TYPE|IO volt).*)", re.M | re.I
)


def nextpnr_arguments(target: Target) -> list[str]:
    return flow_of(target).pin_arguments(target.family.constraints_file, _ROUTED)


def write_constraints(chip: Chip, folder: Path) -> None:
    family = FAMILIES[chip.board.target]
    path = folder / family.constraints_file
    path.write_text(family.constraints(chip), encoding="ascii", newline="\n")


def check_pins(chip: Chip, log: str) -> None:
    """Only nextpnr knows which pins a package has."""
    if found := _BAD_PIN.search(log):
        raise InputError(f"nextpnr refuses a pin of the board {chip.board.name}: {found[1]}")


def pack(target: Target, folder: Path, progress: Progress) -> None:
    flow = flow_of(target)
    tool, name = Tool(router_of(target).package, flow.packer, prints_version=False), flow.bitstream
    tool.prepare(progress)
    progress("Packing the bitstream")
    tool.run(flow.pack_arguments(_ROUTED, name), cwd=folder, log=folder / "pack.log")
    if not (folder / name).is_file() or not (folder / name).stat().st_size:
        raise ToolError(f"{tool.name} wrote no bitstream. Is the disk of {folder} full?")
    (folder / _ROUTED).unlink()


def write_bitstream_folder(folder: Path, bitstream: Path, chip: Chip) -> None:
    folder.mkdir()
    shutil.copyfile(bitstream, folder / bitstream.name)
    write_constraints(chip, folder)
