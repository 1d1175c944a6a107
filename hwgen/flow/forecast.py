"""Tells the user that a design will be too large or slow to build, before the work starts."""

from collections.abc import Callable

import numpy as np

from hwgen.errors import CheckError
from hwgen.flow import sizes
from hwgen.flow.options import BuildOptions
from hwgen.graph import Graph
from hwgen.network import Linear, Network
from hwgen.rtl import EngineOptions
from hwgen.rtl.engines import ENGINES
from hwgen.rtl.sizing.inventory import QUICK_LUT_CELLS

# A weight's code has a sign and a size, and seldom takes more than a byte.
_FEWEST_WEIGHT_BITS = 2
_USUAL_WEIGHT_BITS = 8
_QUICKLY_QUANTISED_WEIGHTS = 200_000
_QUICK_VERILOG_BYTES = 20e6
# Where synthesis will give the true figure, an estimate that is only just over isn't told.
_ESTIMATE_ERROR = 1.25


class Forecast:
    """``warn`` gets each warning at once. ``warnings`` are those of the latest design."""

    def __init__(self, options: BuildOptions, warn: Callable[[str], None]) -> None:
        self._options, self._warn = options, warn
        self.warnings: list[str] = []

    def of_model(self, graph: Graph) -> None:
        """From the count of weights alone. Raises ``CheckError`` if synthesis would be in vain."""
        options = self._options
        counts = [(node, int(np.count_nonzero(node.weights))) for node, _ in graph.linears()]
        engine = options.engines[-1]  # the last resort takes the least logic
        if not engine.has_pes:
            products = sum(count * node.window.positions for node, count in counts)
            room = options.device.capacity["luts_placed"]
            demand = sizes.Demand("LUTs", products, room, sizes.HOPELESS_LOGIC)
            cause = f"unrolled, it has {products:,} products, and there are {room:,} LUTs"
            doubtful = False
        else:
            weights = sum(count for _, count in counts)
            room = options.spare_bram_bits + sizes.loadable_bits(options)
            demand = sizes.Demand(
                "bits", weights * _FEWEST_WEIGHT_BITS, room, sizes.HOPELESS_MEMORY
            )
            cause = (
                f"it has {weights:,} weights, and {room // 1024:,} Kbit of RAM leave "
                f"{room / max(weights, 1):.2g} bits for each"
            )
            doubtful = weights > max(_QUICKLY_QUANTISED_WEIGHTS, room / _USUAL_WEIGHT_BITS)
        if demand.share <= 1 and not doubtful:
            return
        verdict = (
            "can't" if demand.hopeless else "probably won't" if demand.share > 1 else "may not"
        )
        advice = sizes.ways_to_shrink(engine, None, options)
        text = f"The model {verdict} fit the {options.device.device}: {cause}. {advice}"
        if demand.hopeless and options.reaches("synth"):
            raise CheckError(text)
        self._warn(text)

    def of_design(self, network: Network, engine: EngineOptions) -> None:
        options = self._options
        size, parts = ENGINES[engine.engine].size(network, engine), []
        fullest = sizes.fullest_resource(network, engine, options)
        if fullest.share > (_ESTIMATE_ERROR if options.reaches("synth") else 1):
            parts.append(sizes.describe_misfit(fullest, engine, options))
        if size.lut_cells > QUICK_LUT_CELLS or size.verilog_bytes > _QUICK_VERILOG_BYTES:
            lead = "It is" if parts else f"The design is about {size.luts:,} LUTs and"
            parts.append(
                f"{lead} roughly {size.verilog_bytes / 1e6:,.1f} MB of Verilog, which can take "
                f"minutes to generate, compile and synthesise.{_repetition(network, engine)}"
            )
        advice = sizes.ways_to_shrink(ENGINES[engine.engine], engine.pes, options)
        self.warnings = [" ".join([*parts, advice])] if parts else []
        for text in self.warnings:
            self._warn(text)


def _repetition(network: Network, engine: EngineOptions) -> str:
    """Why few parameters can make a large design."""
    layers = [layer for layer in network.layers if isinstance(layer, Linear)]
    most = max((layer.window.positions for layer in layers), default=1)
    if ENGINES[engine.engine].has_pes or most == 1:
        return ""
    return f" A convolution's weights are wired once for each of up to {most:,} positions."
