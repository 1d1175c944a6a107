"""The parallel engine: weights are wires, and a new inference can start every cycle."""

from collections.abc import Iterable
from dataclasses import replace

from hwgen.network import Layer, Network, Port, Stream
from hwgen.rtl.axis.core import Core
from hwgen.rtl.engines.base import DEVICE_SHARE, Engine, Request
from hwgen.rtl.engines.parallel.core import ParallelCore
from hwgen.rtl.engines.parallel.estimate import parallel_inventory
from hwgen.rtl.engines.parallel.layers import LAYERS
from hwgen.rtl.options import EngineOptions
from hwgen.rtl.sizing.inventory import QUICK_LUT_CELLS, Inventory
from hwgen.rtl.sizing.workload import Activity, Workload
from hwgen.rules import Operation

# The widest tdata that common AXI4-Stream infrastructure takes.
_MAX_DATA_BITS = 1024


class Parallel(Engine):
    name = "parallel"
    pipelined = has_lanes = True
    smaller_engine = "folded"

    def obstacle(self, operations: Iterable[Operation]) -> str | None:
        for operation in operations:
            # A node that becomes one layer has that layer's tag.
            kind = Layer.kinds().get(operation.tag)
            if kind and (reason := LAYERS.refusal(kind)):
                return f"Layer {getattr(operation, 'name', '')!r} {reason}"
        return None

    def candidates(self, network: Network, request: Request) -> list[EngineOptions]:
        options = replace(self.plain_options(request), lanes=request.lanes)
        if request.only_choice:
            return [options]
        size, room = self.size(network, options), request.device.capacity["luts_placed"]
        # Minutes of synthesis would buy a rate that no biosignal needs.
        too_large = size.lut_cells > QUICK_LUT_CELLS or size.luts > DEVICE_SHARE * room
        return [] if too_large else [options]

    def core(self, network: Network, options: EngineOptions, *, primitives: bool) -> Core:
        return ParallelCore(
            network, *self.streams(network, options), options, primitives=primitives
        )

    def inventory(self, network: Network, options: EngineOptions) -> Inventory:
        return parallel_inventory(network, options)

    def workload(self, network: Network, options: EngineOptions, activity: Activity) -> Workload:
        inventory = self.size(network, options)
        beats = [stream.beats for stream in self.streams(network, options)]
        work = Workload(latency=sum(beats) + inventory.stages, interval=max(beats))
        for layer, bits in zip(network.layers, inventory.layer_bits, strict=True):
            # A sum's bit flips if any of several does, so it saturates long before its inputs.
            flips = max(activity.flips[tensor] for tensor in layer.inputs)
            work.switching["unrolled"] += bits * (1 - max(1 - 2 * flips, 0) ** 2) / 2
        return work

    def stream(self, port: Port, options: EngineOptions, parts: int = 1) -> Stream:
        single = super().stream(port, options)
        most = options.lanes or _MAX_DATA_BITS // single.lane_bits
        if parts > 1:
            each = port.size // parts
            return replace(single, lanes=max(k for k in range(1, most + 1) if each % k == 0))
        if options.lanes is not None:
            return replace(single, lanes=min(options.lanes, port.size))
        beats = -(-port.size // most)
        return replace(single, lanes=-(-port.size // beats))
