"""Which option to change when a design is too large or too slow."""

import math
from collections.abc import Mapping

from hwgen.network.hardware import Hardware
from hwgen.rtl import EngineOptions
from hwgen.rtl.engines import ENGINES, Engine
from hwgen.targets import FAMILIES, Target, find_target
from hwgen.targets.boards import Board
from hwgen.targets.boards.rates import clock_at_most
from hwgen.wording import ways_to_try

_LOGIC = {"logic_cells", "luts", "luts_placed", "flip_flops", "carries"}


def ways_to_fit(exhausted: Mapping[str, float], target: Target, hardware: Hardware | None) -> str:
    """A sentence with the options that save the exhausted resources, the strongest first.

    ``exhausted`` holds each one's use as a multiple of its capacity.
    """
    fewer_pes = _fewer_pes(hardware, max(exhausted.values()))
    engine, spram = _engine(hardware), target.family.memories.spram
    short_of_logic = bool(_LOGIC.intersection(exhausted))
    ways = []
    if "dsps" in exhausted or (short_of_logic and hardware and hardware.multipliers == "logic"):
        ways.append("--multipliers none")
    if "brams" in exhausted and spram and engine.reloads and hardware and hardware.preloaded:
        size = f"{spram.total_bits / 2**20:g} Mbit"
        ways.append(f"--board or --reload, with which up to {size} of weights can go into SPRAM")
    if short_of_logic and engine.smaller_engine:
        ways.append(f"--arch {engine.smaller_engine}")
    if set(exhausted) != {"brams"}:
        ways += fewer_pes
    if "flip_flops" in exhausted and engine.pipelined:
        ways.append("a lower --clock for fewer pipeline registers")
    if set(exhausted) != {"dsps"}:
        # Fewer PEs read narrower words, which leave less of each block RAM empty.
        ways += [*engine.narrower, *fewer_pes]
    larger = [
        f"--target {name}"
        for name in FAMILIES
        if all(_is_larger(find_target(name), target, resource) for resource in exhausted)
    ]
    if larger:
        ways.append(f"a larger device ({' or '.join(larger)})")
    return ways_to_try(ways)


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
    ways += _engine(hardware).narrower
    slow = target.family.delays.lut
    faster = [
        f"--target {f.name}" for f in FAMILIES.values() if f.nextpnr and f.delays.lut < slow / 2
    ]
    if faster:
        ways.append(f"a faster device ({' or '.join(faster)})")
    return ways_to_try(ways)


def _engine(hardware: Hardware | None) -> Engine:
    return ENGINES[hardware.engine if hardware else EngineOptions.engine]


def _fewer_pes(hardware: Hardware | None, excess: float = 1) -> list[str]:
    """At most half as many, and few enough to fit if the cost went with their number."""
    if not (hardware and hardware.pes and hardware.pes > 1):
        return []
    most = max(int(hardware.pes / max(excess, 2)), 1)
    return [f"fewer PEs (--pes {1 << (most.bit_length() - 1)})"]


def _is_larger(other: Target, target: Target, resource: str) -> bool:
    """Block RAMs and LUTs differ in size from family to family."""
    if resource == "brams":
        return other.bram_bits > target.bram_bits
    if resource in _LOGIC:
        return other.capacity["luts"] > 2 * target.family.target().capacity["luts"]
    return other.capacity.get(resource, 0) > target.capacity.get(resource, 0)
