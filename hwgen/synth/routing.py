"""Placing and routing a netlist, for its highest clock."""

import json
import math
import re
from dataclasses import dataclass
from pathlib import Path

from hwgen.errors import CheckError, InputError
from hwgen.network.hardware import Hardware
from hwgen.synth import bitstream, crossings, harness, nextpnr
from hwgen.synth.advice import ways_to_fit
from hwgen.synth.resources import RESOURCE_NAMES
from hwgen.synth.synthesis import Synthesis
from hwgen.targets import Target
from hwgen.targets.boards import Chip
from hwgen.tools.cache import cached_folder, code_digest, digest
from hwgen.tools.progress import Progress, silent

_SEED = 1
_OUTCOME = "outcome.json"
_SDF = "delays.sdf"


@dataclass(frozen=True, kw_only=True)
class Routed:
    """A routed design. ``logic_cells`` leaves the harness out, where the family has them."""

    target: Target
    fmax_mhz: float
    harness: bool
    logic_cells: int | None
    tools: dict[str, str]
    bitstream: Path | None = None


def route(
    synthesis: Synthesis,
    clock_mhz: float,
    progress: Progress = silent,
    *,
    hardware: Hardware | None = None,
    gated: bool = False,
    chip: Chip | None = None,
) -> Routed:
    """Routes for the clock on port ``clk``. A missed clock is left to ``check_timing``.

    If the design can't be placed or routed, a CheckError suggests options that suit ``hardware``.
    With ``gated`` clocks, the paths between them count too. A ``chip`` gives the pins, and gets a
    bitstream, which lies in the cache.
    """
    if not (math.isfinite(clock_mhz) and clock_mhz > 0):
        raise InputError(f"The clock must be a positive number of MHz, not {clock_mhz}.")
    target = synthesis.target
    router = nextpnr.NextpnrTool(target)
    tool, flow = router.tool, router.flow
    arguments = [
        *router.arguments,
        *("--freq", repr(float(clock_mhz)), "--seed", str(_SEED), "--timing-allow-fail"),
        *(["--sdf", _SDF] if gated else []),
        *(flow.pin_arguments(target.family.constraints_file, nextpnr.ROUTED) if chip else []),
    ]

    def make(folder: Path) -> None:
        tool.prepare(progress)
        progress(f"Placing and routing on the {target.device}")
        harnessed = _write_design(synthesis, router, folder, pinned=chip is not None)
        if chip:
            bitstream.write_constraints(chip, folder)
        log = folder / nextpnr.LOG
        failed = tool.run(arguments, cwd=folder, log=log, check=False) != 0
        if failed:
            # A lack of room would recur, so it is kept as the result. Other failures may pass.
            router.check_failure(log, chip)
        (folder / nextpnr.DESIGN).unlink()
        outcome = {"harness": harnessed, "fits": not failed, "crossing_ns": 0.0}
        if gated and not failed:
            paths = json.loads((folder / nextpnr.REPORT).read_bytes())["critical_paths"]
            outcome["crossing_ns"] = crossings.shortest_period_ns(
                paths, (folder / _SDF).read_text(), flow.clock_pins
            )
            (folder / _SDF).unlink()
        if chip and not failed:
            router.pack_bitstream(folder, progress)
        (folder / _OUTCOME).write_text(json.dumps(outcome))

    pins = chip and target.family.constraints(chip)
    key = digest(synthesis.key, tool.version, arguments, pins, code_digest(__name__))
    folder = cached_folder("route", key, make)
    outcome = json.loads((folder / _OUTCOME).read_bytes())
    if not outcome["fits"]:
        raise _no_room(
            router.fullest_resource(folder / nextpnr.LOG), target, outcome["harness"], hardware
        )
    clocks = _reached_mhz(folder / nextpnr.REPORT, chip)
    if not clocks:
        raise InputError(f"{synthesis.top} has no path between registers, so it has no Fmax.")
    if outcome["crossing_ns"]:
        clocks.append(1000 / outcome["crossing_ns"])
    logic_cells = synthesis.resources.get("logic_cells")
    return Routed(
        target=target,
        # Rounded down, so that the figure is never one that the design misses.
        fmax_mhz=math.floor(min(clocks) * 100) / 100,
        harness=outcome["harness"],
        logic_cells=None if logic_cells is None else int(logic_cells),
        tools={tool.name: tool.version},
        bitstream=folder / flow.bitstream if chip else None,
    )


def _reached_mhz(report: Path, chip: Chip | None) -> list[float]:
    """A divider runs on the oscillator, so its limit counts for less by its ratio."""
    divider = chip.divider if chip else 1
    return [
        clock["achieved"] / (divider if re.search(r"(^|\$)clk\$", name) else 1)
        for name, clock in json.loads(report.read_bytes())["fmax"].items()
    ]


def _write_design(
    synthesis: Synthesis, router: nextpnr.NextpnrTool, folder: Path, *, pinned: bool
) -> bool:
    """Writes nextpnr's input, and tells whether it needed the harness."""
    netlist = json.loads(synthesis.netlist_json.read_bytes())
    module = netlist["modules"][synthesis.top]
    if harness.CLOCK not in module["ports"]:
        raise InputError(f"{synthesis.top} has no port {harness.CLOCK}, so it has no Fmax.")
    harnessed = not pinned and harness.port_bits(module) > router.pins
    if harnessed:
        netlist["modules"][synthesis.top] = harness.add_harness(module, router.flow)
    (folder / nextpnr.DESIGN).write_text(json.dumps(netlist))
    return harnessed


def _no_room(
    fullest: tuple[str, int, int] | None, target: Target, harnessed: bool, hardware: Hardware | None
) -> CheckError:
    exhausted, cause = {"luts": 1.0}, ""
    if fullest:
        resource, used, available = fullest
        exhausted = {resource: used / available}
        included = " with the registers around its ports" if harnessed else ""
        cause = f": it takes {used:,} of {available:,} {RESOURCE_NAMES[resource]}{included}"
    return CheckError(
        f"The design can't be placed and routed on the {target.device}{cause}. "
        + ways_to_fit(exhausted, target, hardware)
    )
