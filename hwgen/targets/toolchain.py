"""How a family's tools are run: Yosys, nextpnr, and a vendor's own."""

import shlex
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from hwgen.targets.board import Chip


class Part(NamedTuple):
    device: str
    package: str
    speed: str


@dataclass(frozen=True, kw_only=True)
class YosysScript:
    """The stock flow in two halves. Between them the design is flat, and products are counted.

    ``map`` ends before the flow's ``check``, which spends long on naming every cell.
    ``before_timing`` readies the netlist for ``sta``. Without it there is no logic delay.
    """

    flatten: list[str]
    map: list[str]
    before_timing: list[str] | None = None
    files: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class Router:
    """How nextpnr is called for one device."""

    package: str
    program: str
    arguments: tuple[str, ...]
    pins: int


class HarnessCell(NamedTuple):
    """A flip-flop, whose inputs are clock and data, or a LUT with the parity of four inputs."""

    type: str
    parameters: dict[str, str]
    inputs: tuple[str, ...]
    output: str


PARITY_OF_FOUR = f"{0x6996:016b}"


@dataclass(frozen=True, kw_only=True)
class Nextpnr:
    """The open flow from a netlist to a bitstream. ``packer`` is in the router's package."""

    router: Callable[[Part], Router]
    sites: Mapping[str, str]  # the resource that each kind of site counts towards
    clock_pins: tuple[str, ...]  # of those sites
    flip_flop: HarnessCell
    parity: HarnessCell
    pin_arguments: Callable[[str, str], list[str]]  # of the constraints and the routed file
    packer: str
    pack_arguments: Callable[[str, str], list[str]]  # of the routed file and the bitstream
    bitstream: str


@dataclass(frozen=True, kw_only=True)
class VendorFlow:
    """A project in ``folder`` of the design, which the user runs as ``command`` and ``script``.

    ``write`` takes the arguments of ``write_vivado_project``.
    """

    tool: str
    folder: str
    command: str
    script: str
    write: Callable[..., None]
    bitstream: Callable[[Chip], str]

    def command_for(self, design: Path) -> str:
        return f"{self.command} {shlex.quote(str(design / self.folder / self.script))}"
