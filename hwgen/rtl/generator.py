"""From a Network to ``hwgen_top``."""

import sys
from dataclasses import dataclass, replace

from amaranth.back import verilog
from amaranth.lib import wiring

from hwgen.network import TOP, Hardware, Network, Port, Stream
from hwgen.rtl.delays import DELAYS
from hwgen.rtl.link.beats import class_bits
from hwgen.rtl.link.top import Top
from hwgen.rtl.options import EngineOptions
from hwgen.rtl.parallel.engine import ParallelEngine

# The widest tdata that common AXI4-Stream infrastructure takes.
_MAX_DATA_BITS = 1024


@dataclass(frozen=True)
class Generated:
    hardware: Hardware
    verilog: str
    adders: int | None


def component(network: Network, options: EngineOptions) -> Top:
    input, output = (_stream(port, options) for port in (network.input, network.output))
    delays = DELAYS[options.target]
    engine = ParallelEngine(network, input, output, delays=delays, clock_mhz=options.clock_mhz)
    hardware = Hardware(
        engine=options.engine,
        input=input,
        output=output,
        class_bits=class_bits(network),
        max_latency=engine.max_latency,
    )
    return Top(engine, hardware, adders=engine.adders)


def generate(network: Network, options: EngineOptions) -> Generated:
    top = component(network, options)
    return Generated(top.hardware, to_verilog(top, TOP), top.adders)


def to_verilog(block: wiring.Component, name: str) -> str:
    # Amaranth walks combinational paths recursively.
    sys.setrecursionlimit(max(sys.getrecursionlimit(), 20_000))
    return str(verilog.convert(block, name=name, emit_src=False))


def _stream(port: Port, options: EngineOptions) -> Stream:
    single = Stream(size=port.size, format=port.format, lanes=1)
    if options.engine == "folded":
        return single
    if options.lanes is not None:
        return replace(single, lanes=min(options.lanes, port.size))
    beats = -(-port.size // (_MAX_DATA_BITS // single.lane_bits))
    return replace(single, lanes=-(-port.size // beats))
