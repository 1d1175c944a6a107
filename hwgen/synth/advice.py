"""Which option to change when a design is too large or too slow."""

import math
from collections.abc import Sequence

from hwgen.network.hardware import Hardware
from hwgen.synth.targets import TARGETS, Target

_LOGIC = {"logic_cells", "luts", "flip_flops", "carries"}


def ways_to_fit(exhausted: Sequence[str], target: Target, hardware: Hardware | None) -> str:
    """A sentence with the options that save the exhausted resources, the strongest first."""
    parallel = hardware is None or hardware.engine == "parallel"
    ways = []
    if "dsps" in exhausted:
        ways.append("--multipliers none")
    if set(exhausted) & {*_LOGIC, "dsps"}:
        if parallel:
            ways.append("--arch folded")
        if hardware and hardware.pes and hardware.pes > 1:
            ways.append(f"fewer PEs (--pes {hardware.pes // 2})")
    if set(exhausted) & _LOGIC and hardware and hardware.multipliers == "logic":
        ways.append("--multipliers none")
    if "flip_flops" in exhausted and parallel:
        ways.append("a lower --clock, which needs fewer pipeline registers")
    if set(exhausted) != {"dsps"}:
        ways += ["fewer terms a weight (--weights shift)", "a smaller --act-bits"]
    larger = [
        f"--target {other.name}"
        for other in TARGETS.values()
        if all(_room(other, resource) > _room(target, resource) for resource in exhausted)
    ]
    if larger:
        ways.append(f"a larger device ({' or '.join(larger)})")
    return _sentence(ways)


def ways_to_meet_clock(fmax_mhz: float, target: Target, hardware: Hardware) -> str:
    """A sentence with a clock that should be met, and the options that shorten paths."""
    # A build for another clock is placed anew, so the suggestion leaves a margin.
    safe = 0.9 * fmax_mhz
    ways = [f"--clock {math.floor(safe) if safe >= 2 else round(safe, 2):g}"]
    if hardware.pes and hardware.pes > 1:
        ways.append(f"fewer PEs (--pes {hardware.pes // 2})")
    if hardware.multipliers == "logic":
        ways.append("--multipliers none")
    ways.append("shorter adders (a smaller --act-bits, or --weights shift)")
    if target.name == "ice40":
        ways.append("a faster device (--target ecp5)")
    return _sentence(ways)


def _room(target: Target, resource: str) -> int:
    """A capacity that compares across devices, whose block RAMs and LUTs differ in size."""
    if resource == "brams":
        return target.bram_bits
    if resource in _LOGIC:
        # The Artix-7's six-input LUTs and the ECP5's four-input ones hold about the same in all.
        return 1 if target.name == "ice40" else 2
    return target.capacity[resource]


def _sentence(ways: Sequence[str]) -> str:
    *first, last = dict.fromkeys(ways)
    return f"Try {', '.join(first)}, or {last}." if first else f"Try {last}."
