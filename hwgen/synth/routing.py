"""Placing and routing a netlist, for its highest clock."""

import json
import math
from dataclasses import dataclass
from pathlib import Path

from hwgen.errors import CheckError, InputError, ToolError
from hwgen.network.hardware import Hardware
from hwgen.synth import harness, nextpnr
from hwgen.synth.advice import ways_to_fit
from hwgen.synth.resources import RESOURCE_NAMES
from hwgen.synth.synthesis import Synthesis
from hwgen.synth.targets import Target
from hwgen.tools.cache import cached_folder, digest
from hwgen.tools.process import log_tail
from hwgen.tools.progress import Progress, silent

_SEED = 1
_OUTCOME = "outcome.json"


@dataclass(frozen=True, kw_only=True)
class Routed:
    """A routed design. ``logic_cells`` leaves the harness out, and is None but on iCE40."""

    target: Target
    fmax_mhz: float
    harness: bool
    logic_cells: int | None
    tools: dict[str, str]


def route(
    synthesis: Synthesis,
    clock_mhz: float,
    progress: Progress = silent,
    *,
    hardware: Hardware | None = None,
) -> Routed:
    """Routes for the clock on port ``clk``. A missed clock is left to ``check_timing``.

    If the design can't be placed or routed, a CheckError suggests options that suit ``hardware``.
    """
    if not (math.isfinite(clock_mhz) and clock_mhz > 0):
        raise InputError(f"The clock must be a positive number of MHz, not {clock_mhz}.")
    target = synthesis.target
    tool = nextpnr.nextpnr_for(target)
    arguments = [
        *nextpnr.base_arguments(target),
        *("--freq", repr(float(clock_mhz)), "--seed", str(_SEED), "--timing-allow-fail"),
    ]

    def make(folder: Path) -> None:
        tool.prepare(progress)
        progress(f"Placing and routing on the {target.device}")
        harnessed = _write_design(synthesis, folder / nextpnr.DESIGN)
        log = folder / nextpnr.LOG
        failed = tool.run(arguments, cwd=folder, log=log, check=False) != 0
        # A lack of room would recur, so it is kept as the result. Other failures may pass.
        if failed and not nextpnr.ran_out_of_room(log.read_text(errors="replace")):
            raise ToolError(f"{tool.name} failed:\n{log_tail(log)}")
        (folder / nextpnr.DESIGN).unlink()
        (folder / _OUTCOME).write_text(json.dumps({"harness": harnessed, "fits": not failed}))

    key = digest(synthesis.key, tool.version, arguments, Path(harness.__file__), Path(__file__))
    folder = cached_folder("route", key, make)
    outcome = json.loads((folder / _OUTCOME).read_bytes())
    if not outcome["fits"]:
        log = (folder / nextpnr.LOG).read_text(errors="replace")
        raise _no_room(log, target, outcome["harness"], hardware)
    clocks = json.loads((folder / nextpnr.REPORT).read_bytes())["fmax"].values()
    if not clocks:
        raise InputError(f"{synthesis.top} has no path between registers, so it has no Fmax.")
    logic_cells = synthesis.resources.get("logic_cells")
    return Routed(
        target=target,
        # Rounded down, so that the figure is never one that the design misses.
        fmax_mhz=math.floor(min(clock["achieved"] for clock in clocks) * 100) / 100,
        harness=outcome["harness"],
        logic_cells=None if logic_cells is None else int(logic_cells),
        tools={tool.name: tool.version},
    )


def _write_design(synthesis: Synthesis, path: Path) -> bool:
    """Writes nextpnr's input, and tells whether it needed the harness."""
    netlist = json.loads(synthesis.netlist_json.read_bytes())
    module = netlist["modules"][synthesis.top]
    if harness.CLOCK not in module["ports"]:
        raise InputError(f"{synthesis.top} has no port {harness.CLOCK}, so it has no Fmax.")
    harnessed = harness.port_bits(module) > nextpnr.router_of(synthesis.target).pins
    if harnessed:
        netlist["modules"][synthesis.top] = harness.add_harness(module, synthesis.target.name)
    path.write_text(json.dumps(netlist))
    return harnessed


def _no_room(log: str, target: Target, harnessed: bool, hardware: Hardware | None) -> CheckError:
    exhausted, cause = {"luts": 1.0}, ""
    if fullest := nextpnr.fullest_resource(log):
        resource, used, available = fullest
        exhausted = {resource: used / available}
        included = " with the registers around its ports" if harnessed else ""
        cause = f": it takes {used:,} of {available:,} {RESOURCE_NAMES[resource]}{included}"
    return CheckError(
        f"The design can't be placed and routed on the {target.device}{cause}. "
        + ways_to_fit(exhausted, target, hardware)
    )
