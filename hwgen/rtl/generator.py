"""From a Network to ``hwgen_top``."""

from dataclasses import dataclass, replace
from typing import Any

from hwgen.errors import InputError
from hwgen.network import TOP, Hardware, Network, Port, Stream
from hwgen.rtl.axis.beats import class_bits
from hwgen.rtl.axis.top import UPDATE_PORTS, Top
from hwgen.rtl.delays import DELAYS
from hwgen.rtl.engines.folded.engine import FoldedEngine
from hwgen.rtl.engines.folded.update import make_update
from hwgen.rtl.engines.parallel.engine import ParallelEngine
from hwgen.rtl.engines.parallel.layers import matrix_maker
from hwgen.rtl.engines.spiking.engine import SpikingEngine
from hwgen.rtl.engines.spiking.program import SpikingProgram
from hwgen.rtl.options import EngineOptions
from hwgen.rtl.sizing import constant_bits, make_program
from hwgen.rtl.verilog import to_verilog, with_ports_last

# The widest tdata that common AXI4-Stream infrastructure takes.
_MAX_DATA_BITS = 1024


@dataclass(frozen=True)
class Generated:
    hardware: Hardware
    verilog: str
    adders: int | None
    weight_bits: int


def component(network: Network, options: EngineOptions, *, primitives: bool = False) -> Top:
    """Without ``primitives`` any simulator can run it, cycle for cycle as the built design."""
    input = port_stream(network.input, options)
    output = port_stream(network.output, options, network.decisions)
    timing: dict[str, Any] = {"delays": DELAYS[options.target], "clock_mhz": options.clock_mhz}
    if (options.engine == "spiking") != (network.steps is not None):
        raise ValueError(f"The {options.engine} engine can't run this network")
    # The iCE40 has no LUT RAM, so its queue is made of flip-flops.
    depth = 4 if options.target == "ice40" else 16
    if options.engine == "parallel":
        make_matrix = matrix_maker(options, primitives=primitives)
        engine: Any = ParallelEngine(network, input, output, **timing, make_matrix=make_matrix)
        pes, adders, weight_bits = None, engine.adders, constant_bits(network)
    elif options.engine == "spiking":
        tables = SpikingProgram(network, options.pes or 1)
        engine = SpikingEngine(tables, input, output, queue_depth=depth, target=options.target)
        pes, adders, weight_bits = tables.pes, None, tables.stored_bits
    else:
        program = make_program(network, options)
        engine = FoldedEngine(
            program,
            input,
            output,
            **timing,
            queue_depth=depth,
            preloaded=options.preloaded,
            target=options.target,
        )
        pes, adders, weight_bits = program.pes, None, program.stored_bits
    hardware = Hardware(
        engine=options.engine,
        input=input,
        output=output,
        class_bits=class_bits(network),
        max_latency=engine.max_latency,
        pes=pes,
        multipliers=options.multipliers,
        update_bytes=engine.loader.layout.size if options.reload else None,
        preloaded=options.preloaded,
        primitives=options.engine == "parallel" and not options.portable,
        decisions=network.decisions,
    )
    return Top(engine, hardware, adders=adders, weight_bits=weight_bits)


def generate(network: Network, options: EngineOptions) -> Generated:
    top = component(network, options, primitives=True)
    text = with_ports_last(to_verilog(top, TOP), TOP, UPDATE_PORTS)
    return Generated(top.hardware, text, top.adders, top.weight_bits)


def update_packet(built: Network, options: EngineOptions, tuned: Network | None = None) -> bytes:
    """What ``w_axis`` takes to give a design the weights of ``tuned``, or else its own."""
    if not options.reload:
        raise InputError("This design has no w_axis. Build it again with --reload.")
    return make_update(make_program(built, options), options.pes or 1, tuned or built)


def port_stream(port: Port, options: EngineOptions, parts: int = 1) -> Stream:
    """No beat holds values of two of the packet's ``parts``."""
    single = Stream(size=port.size, format=port.format, lanes=1)
    if options.engine != "parallel":
        return single
    most = options.lanes or _MAX_DATA_BITS // single.lane_bits
    if parts > 1:
        each = port.size // parts
        return replace(single, lanes=max(k for k in range(1, most + 1) if each % k == 0))
    if options.lanes is not None:
        return replace(single, lanes=min(options.lanes, port.size))
    beats = -(-port.size // most)
    return replace(single, lanes=-(-port.size // beats))
