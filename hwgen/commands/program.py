"""``hwgen program``: a design's bitstream goes onto its board."""

import shlex
from pathlib import Path
from typing import Any

from hwgen.errors import InputError
from hwgen.flow import folder as names
from hwgen.flow.design import Design
from hwgen.host.programmer import find_loader, loader_arguments, run_loader
from hwgen.synth.bitstream import BITSTREAMS
from hwgen.synth.vivado import vivado_bitstream
from hwgen.targets.boards import Chip
from hwgen.tools.progress import Progress, silent


def chip_of(design: Design) -> Chip:
    if design.chip is None:
        raise InputError(
            f"{design.path} was built for no board. Build it with --board, such as "
            "--board icebreaker. `hwgen monitor --simulate` then works without the board."
        )
    return design.chip


def program(
    design: Design, *, flash: bool = False, cable: str | None = None, progress: Progress = silent
) -> dict[str, Any]:
    board = chip_of(design).board
    bitstream = _bitstream(design)
    arguments = loader_arguments(board, bitstream, flash=flash, cable=cable)
    loader = find_loader()
    progress(f"Programming the {board.title}")
    run_loader(loader, arguments)
    return {
        "board": board.name,
        "bitstream": str(bitstream),
        "identity": f"{chip_of(design).identity:08x}",
        # An iCE40 board is programmed through its flash.
        "flash": flash or board.target == "ice40",
        "needs_weights": bool(design.hardware and not design.hardware.preloaded),
        "command": [loader, *arguments],
    }


def _bitstream(design: Design) -> Path:
    chip = chip_of(design)
    if failures := design.report["failures"]:
        raise InputError(f"{design.path} failed a check, so it must not be loaded. {failures[0]}")
    if chip.board.target == "artix7":
        path = design.path / names.VIVADO / vivado_bitstream(chip)
        script = shlex.quote(str(design.path / names.VIVADO / "build.tcl"))
        advice = f"Vivado makes it: vivado -mode batch -source {script}"
    else:
        path = design.path / names.BITSTREAM / BITSTREAMS[chip.board.target]
        advice = "Build it again, without --until."
    if not path.is_file() or not path.stat().st_size:
        raise InputError(f"{design.path} has no bitstream yet. {advice}")
    return path
