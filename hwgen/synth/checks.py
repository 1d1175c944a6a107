"""Whether a design fits its device, has no multiplier, and meets its clock."""

from hwgen.errors import CheckError
from hwgen.network.hardware import Hardware
from hwgen.synth.advice import ways_to_fit, ways_to_meet_clock
from hwgen.synth.resources import RESOURCE_NAMES
from hwgen.synth.routing import Routed
from hwgen.synth.synthesis import Synthesis
from hwgen.targets.boards import Board


def check_fit(synthesis: Synthesis, hardware: Hardware) -> None:
    target, used = synthesis.target, synthesis.resources
    # A device may have none of a resource.
    shares = {name: used[name] / (available or 0.5) for name, available in target.capacity.items()}
    exhausted = {name: share for name, share in shares.items() if share > 1}
    if "luts_placed" in exhausted:
        exhausted.pop("luts", None)
    if exhausted:
        needs = ", ".join(
            f"{used[name]:,} {RESOURCE_NAMES[name]} of {target.capacity[name]:,}"
            for name in exhausted
        )
        cause = ""
        if "luts_placed" in exhausted and (extra := used["luts_placed"] - used["luts"]):
            cause = (
                f"The LUTs are Yosys's {used['luts']:,}, and {extra:,} for signals that find no "
                "pin out of their slice. "
            )
        raise CheckError(
            f"The design doesn't fit the {target.device}: it needs {needs}. {cause}"
            + ways_to_fit(exhausted, target, hardware)
        )


def check_multiplier_free(synthesis: Synthesis, hardware: Hardware) -> None:
    """Only the conventional baselines may have multipliers or DSP blocks."""
    cells, blocks = synthesis.resources["multiplier_cells"], synthesis.resources["dsps"]
    if hardware.multipliers == "none" and (cells or blocks):
        raise CheckError(
            f"The design should have no multiplier, but Yosys found some (multiplier cells: "
            f"{cells}, DSP blocks: {blocks}). Unless the Verilog was edited, this is a fault in "
            "hwgen: please report it."
        )


def check_timing(
    routed: Routed, hardware: Hardware, clock_mhz: float, board: Board | None = None
) -> None:
    if routed.fmax_mhz < clock_mhz:
        raise CheckError(
            f"The design misses its clock on the {routed.target.device}: it reaches "
            f"{routed.fmax_mhz:g} MHz of {clock_mhz:g} MHz. "
            + ways_to_meet_clock(routed.fmax_mhz, routed.target, hardware, board)
        )


def check_logic_delay(
    synthesis: Synthesis, hardware: Hardware, clock_mhz: float, board: Board | None = None
) -> None:
    """Without a router, a clock can't be shown to be met, but it can be shown to be missed."""
    delay, period = synthesis.logic_delay_ns, 1000 / clock_mhz
    if delay is not None and delay > period:
        # Wires commonly take as long again as the logic.
        likely_fmax = 1000 / (2 * delay)
        raise CheckError(
            f"The design misses its clock on the {synthesis.target.device}: its logic alone takes "
            f"{delay:.2f} ns, and a cycle at {clock_mhz:g} MHz has {period:.2f} ns. "
            + ways_to_meet_clock(likely_fmax, synthesis.target, hardware, board)
        )
