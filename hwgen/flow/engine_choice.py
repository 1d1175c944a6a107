"""``--arch auto``: which engine, with how many PEs, and where its weights lie."""

from dataclasses import replace
from typing import Any

from hwgen.errors import CheckError, InputError
from hwgen.flow import sizes
from hwgen.flow.options import BuildOptions
from hwgen.network import Multiply, Network, Recurrent
from hwgen.rtl import EngineOptions
from hwgen.rtl.sizing import array_cycles, array_luts, block_ram_bits, fits_spram

_MOST_PES = 16
_DEVICE_SHARE = 0.8
# Twice the PEs must save at least this share of the cycles.
_WORTHWHILE_SAVING = 0.25


def engine_candidates(network: Network, options: BuildOptions) -> list[EngineOptions]:
    """The best first. A later one is built only if the one before turns out not to fit.

    Raises ``CheckError`` if the build goes on to synthesis, and none has a chance to fit.
    """
    candidates = _candidates(network, options)
    if options.reaches("synth"):
        demands = (sizes.estimate_size(network, k, options).fullest for k in reversed(candidates))
        if (demand := next(demands)).hopeless and all(other.hopeless for other in demands):
            last = candidates[-1]
            advice = sizes.ways_to_shrink(last.engine, last.pes, options)
            raise CheckError(f"{sizes.describe_misfit(demand, last, options)} {advice}")
    return candidates


def _candidates(network: Network, options: BuildOptions) -> list[EngineOptions]:
    common: dict[str, Any] = {"target": options.target, "clock_mhz": options.clock_mhz}
    common["portable"] = options.portable
    if options.engine == "spiking":
        return _pe_counts(network, options, EngineOptions(engine="spiking", **common))
    parallel = _parallel(network, options, common)
    if options.engine == "parallel":
        return parallel
    common |= {"multipliers": options.multipliers, "reload": options.reload is not False}
    folded = _pe_counts(network, options, EngineOptions(engine="folded", **common))
    if options.reload is None:
        folded.append(replace(folded[-1], reload=False, preloaded=True))
    return [*parallel, *dict.fromkeys(folded)]


def _parallel(
    network: Network, options: BuildOptions, common: dict[str, Any]
) -> list[EngineOptions]:
    """The parallel engine, if it was asked for or is a good choice."""
    if options.engine == "folded":
        return []
    for layer in network.layers:
        if isinstance(layer, Recurrent | Multiply):
            if options.engine == "auto":
                return []
            what = "is recurrent" if isinstance(layer, Recurrent) else "multiplies two tensors"
            raise InputError(
                f"Layer {layer.name!r} {what}, which only the folded engine can run. "
                "Leave out --arch parallel and --lanes."
            )
    engine = EngineOptions(engine="parallel", lanes=options.lanes, **common)
    if options.engine == "auto":
        size = sizes.estimate_size(network, engine, options)
        # Minutes of synthesis would buy a rate that no biosignal needs.
        if size.lut_cells > sizes.QUICK_LUT_CELLS or size.luts.share > _DEVICE_SHARE:
            return []
    return [engine]


def _pe_counts(
    network: Network, options: BuildOptions, engine: EngineOptions
) -> list[EngineOptions]:
    narrowest, capacity = replace(engine, pes=options.pes or 1), options.device.capacity
    candidates = [_with_room(network, options, narrowest) or narrowest]
    most = min(_MOST_PES, capacity["dsps"]) if engine.multipliers == "dsp" else _MOST_PES
    pes = 2
    while options.pes is None and pes <= most:
        wider = _with_room(network, options, replace(engine, pes=pes))
        # Speed is no reason to give up the update port, or weights that are there from the start.
        if wider is None or wider != replace(candidates[0], pes=pes):
            break
        saving = 1 - array_cycles(network, wider) / array_cycles(network, candidates[0])
        too_large = array_luts(network, wider) > _DEVICE_SHARE * capacity["luts"]
        if saving < _WORTHWHILE_SAVING or too_large:
            break
        candidates.insert(0, wider)
        pes *= 2
    return candidates


def _with_room(
    network: Network, options: BuildOptions, engine: EngineOptions
) -> EngineOptions | None:
    """The nearest design whose memories are likely to fit."""
    forms = [engine]
    if engine.reload and not options.reload:
        forms.append(replace(engine, reload=False))
    if engine.reload and sizes.may_use_spram(options) and fits_spram(network, engine):
        forms.append(replace(engine, preloaded=False))
    return next((f for f in forms if block_ram_bits(network, f) <= options.spare_bram_bits), None)
