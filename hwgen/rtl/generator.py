"""From a Network to ``hwgen_top``."""

from dataclasses import dataclass

from hwgen.errors import InputError
from hwgen.network import TOP, Hardware, Network
from hwgen.rtl.axis.beats import class_bits
from hwgen.rtl.axis.top import UPDATE_PORTS, Top
from hwgen.rtl.engines import ENGINES
from hwgen.rtl.options import EngineOptions
from hwgen.rtl.verilog import to_verilog, with_ports_last


@dataclass(frozen=True)
class Generated:
    hardware: Hardware
    verilog: str
    adders: int | None
    weight_bits: int


def component(network: Network, options: EngineOptions, *, primitives: bool = False) -> Top:
    """Without ``primitives`` any simulator can run it, cycle for cycle as the built design."""
    engine = ENGINES[options.engine]
    if engine.spiking != (network.steps is not None):
        raise ValueError(f"The {engine.name} engine can't run this network")
    core = engine.core(network, options, primitives=primitives)
    hardware = Hardware(
        engine=engine.name,
        input=core.input,
        output=core.output,
        class_bits=class_bits(network),
        max_latency=core.max_latency,
        pes=core.pes,
        multipliers=options.multipliers,
        update_bytes=core.loader.layout.size if core.loader else None,
        preloaded=options.preloaded,
        primitives=core.may_use_primitives,
        decisions=network.decisions,
    )
    return Top(core, hardware)


def generate(network: Network, options: EngineOptions) -> Generated:
    top = component(network, options, primitives=True)
    text = with_ports_last(to_verilog(top, TOP), TOP, UPDATE_PORTS)
    return Generated(top.hardware, text, top.adders, top.weight_bits)


def update_packet(built: Network, options: EngineOptions, tuned: Network | None = None) -> bytes:
    """What ``w_axis`` takes to give a design the weights of ``tuned``, or else its own."""
    if not options.reload:
        raise InputError("This design has no w_axis. Build it again with --reload.")
    return ENGINES[options.engine].update(built, options, tuned or built)
