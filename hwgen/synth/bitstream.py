"""A design's folder with the bitstream and the pins that it was made for."""

import shutil
from pathlib import Path

from hwgen.targets import FAMILIES
from hwgen.targets.boards import Chip


def write_constraints(chip: Chip, folder: Path) -> None:
    family = FAMILIES[chip.board.target]
    path = folder / family.constraints_file
    path.write_text(family.constraints(chip), encoding="ascii", newline="\n")


def write_bitstream_folder(folder: Path, bitstream: Path, chip: Chip) -> None:
    folder.mkdir()
    shutil.copyfile(bitstream, folder / bitstream.name)
    write_constraints(chip, folder)
