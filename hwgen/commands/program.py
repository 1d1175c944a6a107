"""``hwgen program``: a design's bitstream goes onto its board."""

from pathlib import Path
from typing import TypedDict

from hwgen.errors import InputError
from hwgen.flow import folder as names
from hwgen.flow.design import Design
from hwgen.host.programmer import find_loader, loader_arguments, run_loader
from hwgen.targets import FAMILIES
from hwgen.targets.boards import Chip
from hwgen.tools.progress import Progress, silent


class Programmed(TypedDict):
    board: str
    bitstream: str
    identity: str
    flash: bool
    needs_weights: bool
    command: list[str]


def chip_of(design: Design) -> Chip:
    if design.chip is None:
        raise InputError(
            f"{design.path} was built for no board. Build it with --board, such as "
            "--board icebreaker. `hwgen monitor --simulate` then works without the board."
        )
    return design.chip


def program(
    design: Design, *, flash: bool = False, cable: str | None = None, progress: Progress = silent
) -> Programmed:
    chip = chip_of(design)
    board, bitstream = chip.board, _bitstream(design, chip)
    arguments = loader_arguments(board, bitstream, flash=flash, cable=cable)
    loader = find_loader()
    progress(f"Programming the {board.title}")
    run_loader(loader, arguments)
    return {
        "board": board.name,
        "bitstream": str(bitstream),
        "identity": f"{chip.identity:08x}",
        "flash": flash or FAMILIES[board.target].loads_through_flash,
        "needs_weights": bool(design.hardware and not design.hardware.preloaded),
        "command": [loader, *arguments],
    }


def _bitstream(design: Design, chip: Chip) -> Path:
    if failures := design.report["failures"]:
        raise InputError(f"{design.path} failed a check, so it must not be loaded. {failures[0]}")
    family = FAMILIES[chip.board.target]
    if family.nextpnr:
        path = design.path / names.BITSTREAM / family.nextpnr.bitstream
        advice = "Build it again, without --until."
    elif vendor := family.vendor_flow:
        path = design.path / vendor.folder / vendor.bitstream(chip)
        advice = f"{vendor.tool} makes it: {vendor.command_for(design.path)}"
    else:
        raise InputError(f"hwgen has no way to a bitstream for the {chip.board.device}.")
    if not path.is_file() or not path.stat().st_size:
        raise InputError(f"{design.path} has no bitstream yet. {advice}")
    return path
