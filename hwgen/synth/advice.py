"""Which option to change when a design is too large or too slow."""

import math
from collections.abc import Mapping, Sequence

from hwgen.network.hardware import Hardware
from hwgen.synth.targets import TARGETS, Target
from hwgen.targets.boards import Board
from hwgen.targets.boards.rates import clock_at_most

_LOGIC = {"logic_cells", "luts", "luts_placed", "flip_flops", "carries"}


def ways_to_fit(exhausted: Mapping[str, float], target: Target, hardware: Hardware | None) -> str:
    """A sentence with the options that save the exhausted resources, the strongest first.

    ``exhausted`` holds each one's use as a multiple of its capacity.
    """
    fewer_pes = _fewer_pes(hardware, max(exhausted.values()))
    parallel = hardware is None or hardware.engine == "parallel"
    short_of_logic = bool(_LOGIC.intersection(exhausted))
    ways = []
    if "dsps" in exhausted or (short_of_logic and hardware and hardware.multipliers == "logic"):
        ways.append("--multipliers none")
    in_block_ram = hardware is not None and hardware.engine == "folded" and hardware.preloaded
    if "brams" in exhausted and target.name == "ice40" and in_block_ram:
        ways.append("--board or --reload, with which up to 1 Mbit of weights can go into SPRAM")
    if short_of_logic and parallel:
        ways.append("--arch folded")
    if set(exhausted) != {"brams"}:
        ways += fewer_pes
    if "flip_flops" in exhausted and parallel:
        ways.append("a lower --clock for fewer pipeline registers")
    if set(exhausted) != {"dsps"}:
        # Fewer PEs read narrower words, which leave less of each block RAM empty.
        ways += [*_narrower(hardware), *fewer_pes]
    larger = [
        f"--target {other.name}"
        for other in TARGETS.values()
        if all(_room(other, resource) > _room(target, resource) for resource in exhausted)
    ]
    if larger:
        ways.append(f"a larger device ({' or '.join(larger)})")
    return _sentence(ways)


def ways_to_meet_clock(
    fmax_mhz: float, target: Target, hardware: Hardware, board: Board | None = None
) -> str:
    """A sentence with a clock that should be met, and the options that shorten paths."""
    # A build for another clock is placed anew, so the suggestion leaves a margin.
    safe = 0.9 * fmax_mhz
    ways = [f"--clock {math.floor(safe) if safe >= 2 else round(safe, 2):g}"]
    if board is not None:
        ways = [f"--clock {clock_at_most(board, safe):.5g}"]
    ways += _fewer_pes(hardware)
    if hardware.multipliers == "logic":
        ways.append("--multipliers none")
    ways += _narrower(hardware)
    if target.name == "ice40":
        ways.append("a faster device (--target ecp5)")
    return _sentence(ways)


def _narrower(hardware: Hardware | None) -> list[str]:
    if hardware and hardware.engine == "spiking":
        return ["narrower weights (--weights fixed:N)", "fewer --steps"]
    return ["--weights shift if weights have several terms", "a smaller --act-bits"]


def _fewer_pes(hardware: Hardware | None, excess: float = 1) -> list[str]:
    """At most half as many, and few enough to fit if the cost went with their number."""
    if not (hardware and hardware.pes and hardware.pes > 1):
        return []
    most = max(int(hardware.pes / max(excess, 2)), 1)
    return [f"fewer PEs (--pes {1 << (most.bit_length() - 1)})"]


def _room(target: Target, resource: str) -> int:
    """A capacity that compares across devices, whose block RAMs and LUTs differ in size."""
    if resource == "brams":
        return target.bram_bits
    if resource in _LOGIC:
        # The Artix-7's six-input LUTs and the ECP5's four-input ones hold about the same in all.
        return 1 if target.name == "ice40" else 2
    return target.capacity.get(resource, 0)


def _sentence(ways: Sequence[str]) -> str:
    *first, last = dict.fromkeys(ways)
    return f"Try {', '.join(first)}, or {last}." if first else f"Try {last}."
