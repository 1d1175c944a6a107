"""``--arch auto``: which engine, with how many PEs."""

from dataclasses import replace
from typing import Any

from hwgen.errors import CheckError
from hwgen.flow.options import BuildOptions
from hwgen.network import Network
from hwgen.rtl import EngineOptions
from hwgen.rtl.sizing import folded_cycles, folded_luts, parallel_luts

# Above this, unrolling costs minutes of synthesis, for a rate that no biosignal needs.
_MOST_UNROLLED_LUTS = 10_000
_MOST_PES = 16
_DEVICE_SHARE = 0.8
# Twice the PEs must save at least this share of the cycles.
_WORTHWHILE_SAVING = 0.25
# The estimate is never this far off, so generating the design would only waste time.
_HOPELESS = 4


def engine_candidates(network: Network, options: BuildOptions) -> list[EngineOptions]:
    """The best first. A later one is built only if the one before turns out not to fit."""
    common: dict[str, Any] = {"target": options.target, "clock_mhz": options.clock_mhz}
    capacity = options.device.capacity["luts"]
    parallel = EngineOptions(engine="parallel", lanes=options.lanes, **common)
    unrolled = parallel_luts(network)
    if options.engine == "parallel":
        if unrolled > _HOPELESS * capacity and options.reaches("synth"):
            raise CheckError(
                f"Unrolled, this network takes about {unrolled:,} LUTs, and the "
                f"{options.device.device} has {capacity:,}. Use --arch folded."
            )
        return [parallel]

    common["multipliers"] = options.multipliers
    folded = EngineOptions(engine="folded", pes=options.pes or 1, **common)
    if options.pes is not None:
        return [folded]
    most = min(_MOST_PES, options.device.capacity["dsps"] if folded.multipliers == "dsp" else 256)
    candidates, pes = [folded], 2
    while pes <= most:
        wider = replace(folded, pes=pes)
        quicker = 1 - folded_cycles(network, wider) / folded_cycles(network, candidates[0])
        if quicker < _WORTHWHILE_SAVING or folded_luts(network, wider) > _DEVICE_SHARE * capacity:
            break
        candidates.insert(0, wider)
        pes *= 2
    if options.engine == "auto" and unrolled <= min(_MOST_UNROLLED_LUTS, _DEVICE_SHARE * capacity):
        candidates.insert(0, parallel)
    return candidates
