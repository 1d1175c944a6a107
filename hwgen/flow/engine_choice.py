"""``--arch auto``: which engine, with how many PEs, and where its weights lie."""

from hwgen.errors import CheckError, InputError
from hwgen.flow import sizes
from hwgen.flow.options import BuildOptions
from hwgen.network import Network
from hwgen.rtl import EngineOptions
from hwgen.rtl.engines import ENGINES, Engine, Request


def engine_candidates(network: Network, options: BuildOptions) -> list[EngineOptions]:
    """The best first. A later one is built only if the one before turns out not to fit.

    Raises ``CheckError`` if the build goes on to synthesis, and none has a chance to fit.
    """
    candidates = _candidates(network, options)
    if options.reaches("synth"):
        demands = (sizes.fullest_resource(network, k, options) for k in reversed(candidates))
        if (demand := next(demands)).hopeless and all(other.hopeless for other in demands):
            last = candidates[-1]
            advice = sizes.ways_to_shrink(ENGINES[last.engine], last.pes, options)
            raise CheckError(f"{sizes.describe_misfit(demand, last, options)} {advice}")
    return candidates


def _candidates(network: Network, options: BuildOptions) -> list[EngineOptions]:
    allowed = options.engines
    able = [engine for engine in allowed if not engine.obstacle(network.layers)]
    if not able:
        raise InputError(_refusal(network, allowed[0]))
    request = Request(
        device=options.device,
        clock_mhz=options.clock_mhz,
        bram_bits=options.spare_bram_bits,
        pes=options.pes,
        lanes=options.lanes,
        multipliers=options.multipliers,
        reload=options.reload,
        portable=options.portable,
        may_load=bool(sizes.loadable_bits(options)),
        only_choice=len(able) == 1,
    )
    return [found for engine in able for found in engine.candidates(network, request)]


def _refusal(network: Network, engine: Engine) -> str:
    others = (other for other in ENGINES.values() if other.spiking == engine.spiking)
    able = " or the ".join(other.name for other in others if not other.obstacle(network.layers))
    if not able:
        return f"{engine.obstacle(network.layers)}, which no engine can run."
    return (
        f"{engine.obstacle(network.layers)}, which only the {able} engine can run. "
        f"Leave out --arch {engine.name}{' and --lanes' * engine.has_lanes}."
    )
