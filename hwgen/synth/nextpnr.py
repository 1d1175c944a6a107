"""Calling nextpnr, and reading what it says."""

import json
import re
import shutil
from pathlib import Path

from hwgen.errors import InputError
from hwgen.targets import FAMILIES, Target
from hwgen.targets.toolchain import Nextpnr, Router
from hwgen.tools.cache import cached_folder, digest
from hwgen.tools.progress import Progress
from hwgen.tools.yowasp import Tool

DESIGN = "design.json"
REPORT = "report.json"
LOG = "nextpnr.log"

_NO_ROOM = re.compile(
    r"^ERROR: .*(unable to (place|find (a |legal )?placement)|failed to (place|expand region|route)"
    r"|no BELs remaining|routing design failed)",
    re.IGNORECASE | re.MULTILINE,
)


def no_router(target: Target) -> InputError:
    vendor = target.family.vendor_flow
    project = f" and run the design's {vendor.tool} project" if vendor else ""
    others = " or ".join(f"--target {name}" for name, family in FAMILIES.items() if family.nextpnr)
    return InputError(
        f"hwgen has no place-and-route tool for the {target.device}. Stop at --until synth"
        f"{project}, or choose {others}."
    )


def router_of(target: Target) -> Router:
    if target.router is None:
        raise no_router(target)
    return target.router


def flow_of(target: Target) -> Nextpnr:
    if (flow := target.family.nextpnr) is None:
        raise no_router(target)
    return flow


def nextpnr_for(target: Target) -> Tool:
    router = router_of(target)
    return Tool(router.package, router.program)


def base_arguments(target: Target) -> list[str]:
    return [*router_of(target).arguments, "--json", DESIGN, "--report", REPORT]


def count_logic_cells(netlist_json: Path, key: str, target: Target, progress: Progress) -> int:
    """The logic cells that the bare design's LUTs, carries and flip-flops pack into."""
    tool = nextpnr_for(target)
    arguments = [*base_arguments(target), "--pack-only"]

    def make(folder: Path) -> None:
        tool.prepare(progress)
        progress("Packing logic cells")
        shutil.copyfile(netlist_json, folder / DESIGN)
        tool.run(arguments, cwd=folder, log=folder / LOG)
        (folder / DESIGN).unlink()

    folder = cached_folder("pack", digest(key, tool.version, arguments), make)
    used = json.loads((folder / REPORT).read_bytes())["utilization"]
    sites = flow_of(target).sites
    return sum(used[site]["used"] for site in sites if sites[site] == "logic_cells")


def ran_out_of_room(log: str) -> bool:
    """Whether a failed run failed for want of sites or wires, and not for a fault."""
    return _NO_ROOM.search(log) is not None


def fullest_resource(log: str, target: Target) -> tuple[str, int, int] | None:
    """Name, use and capacity of the resource with the largest share taken."""
    rows = re.findall(r"^Info:\s+(\w+):\s+(\d+)/\s*(\d+)\s+\d+%", log, re.MULTILINE)
    sites = flow_of(target).sites
    uses = [
        (sites[site], int(used), int(available))
        for site, used, available in rows
        if site in sites and int(available)
    ]
    return max(uses, key=lambda use: use[1] / use[2], default=None)
