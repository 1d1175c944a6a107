"""Calling nextpnr, and reading what it says."""

import json
import re
import shutil
from pathlib import Path

from hwgen.errors import InputError, ToolError
from hwgen.targets import FAMILIES, Target
from hwgen.targets.boards import Chip
from hwgen.tools.cache import cached_folder, digest
from hwgen.tools.process import log_tail
from hwgen.tools.progress import Progress
from hwgen.tools.yowasp import Tool

DESIGN = "design.json"
REPORT = "report.json"
LOG = "nextpnr.log"
ROUTED = "routed.txt"

_USE = re.compile(r"^Info:\s+(\w+):\s+(\d+)/\s*(\d+)\s+\d+%", re.MULTILINE)
_BAD_PIN = re.compile(
    r"^ERROR: (.*(?:pin named|constrained to pin|IO_TYPE|IO volt).*)", re.M | re.I
)
_NO_ROOM = re.compile(
    r"^ERROR: .*(unable to (place|find (a |legal )?placement)|failed to (place|expand region|route)"
    r"|no BELs remaining|routing design failed)",
    re.IGNORECASE | re.MULTILINE,
)


class NextpnrTool:
    """nextpnr and the bitstream packer for one device."""

    def __init__(self, target: Target) -> None:
        if target.router is None or target.family.nextpnr is None:
            vendor = target.family.vendor_flow
            project = f" and run the design's {vendor.tool} project" if vendor else ""
            others = " or ".join(f"--target {f.name}" for f in FAMILIES.values() if f.nextpnr)
            raise InputError(
                f"hwgen has no place-and-route tool for the {target.device}. Stop at --until synth"
                f"{project}, or choose {others}."
            )
        self.flow, self.pins = target.family.nextpnr, target.router.pins
        self.tool = Tool(target.router.package, target.router.program)
        self.arguments = [*target.router.arguments, "--json", DESIGN, "--report", REPORT]

    def count_logic_cells(self, netlist_json: Path, key: str, progress: Progress) -> int:
        """The logic cells that the bare design's LUTs, carries and flip-flops pack into."""
        arguments, sites = [*self.arguments, "--pack-only"], self.flow.sites

        def make(folder: Path) -> None:
            self.tool.prepare(progress)
            progress("Packing logic cells")
            shutil.copyfile(netlist_json, folder / DESIGN)
            self.tool.run(arguments, cwd=folder, log=folder / LOG)
            (folder / DESIGN).unlink()

        folder = cached_folder("pack", digest(key, self.tool.version, arguments), make)
        used = json.loads((folder / REPORT).read_bytes())["utilization"]
        return sum(used[site]["used"] for site in sites if sites[site] == "logic_cells")

    def pack_bitstream(self, folder: Path, progress: Progress) -> None:
        packer = Tool(self.tool.package, self.flow.packer, prints_version=False)
        packer.prepare(progress)
        progress("Packing the bitstream")
        path = folder / self.flow.bitstream
        packer.run(self.flow.pack_arguments(ROUTED, path.name), cwd=folder, log=folder / "pack.log")
        if not path.is_file() or not path.stat().st_size:
            raise ToolError(f"{packer.name} wrote no bitstream. Is the disk of {folder} full?")
        (folder / ROUTED).unlink()

    def check_failure(self, log: Path, chip: Chip | None) -> None:
        """Raises unless a failed run lacked sites or wires. Only nextpnr knows a package's pins."""
        text = log.read_text(errors="replace")
        if chip and (found := _BAD_PIN.search(text)):
            raise InputError(f"nextpnr refuses a pin of the board {chip.board.name}: {found[1]}")
        if not _NO_ROOM.search(text):
            raise ToolError(f"{self.tool.name} failed:\n{log_tail(log)}")

    def fullest_resource(self, log: Path) -> tuple[str, int, int] | None:
        """Name, use and capacity of the resource with the largest share taken."""
        uses = [
            (self.flow.sites[site], int(used), int(available))
            for site, used, available in _USE.findall(log.read_text(errors="replace"))
            if site in self.flow.sites and int(available)
        ]
        return max(uses, key=lambda use: use[1] / use[2], default=None)
