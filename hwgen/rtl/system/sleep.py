"""Clock gating: ``hwgen_top`` on a clock that runs only while it has work."""

from amaranth import ClockSignal, Instance, Module, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from hwgen.network import TOP, Hardware
from hwgen.rtl.axis.top import UPDATE_PORTS, stream_ports
from hwgen.rtl.system.clocks import Crossing, clock_gate

# Lets the network finish a reset, or settle after an update.
_TAIL_CYCLES = 7


def update_ports(hardware: Hardware) -> dict[str, wiring.Member]:
    return dict(UPDATE_PORTS) if hardware.update_bytes else {}


def instance(module: str, ports: dict[str, wiring.Member], values: dict[str, Value]) -> Instance:
    kinds = {name: "i" if member.flow == In else "o" for name, member in ports.items()}
    return Instance(module, *((kinds.get(name, "i"), name, v) for name, v in values.items()))


class SleepingNetwork(wiring.Component):
    """The ports of ``hwgen_top``, and ``awake``. It takes one packet at a time.

    A valid beat starts the clock, and waits a cycle for it. The clock stops a few cycles after the
    result, and in any gap of a packet. With ``steady_payload``, the caller keeps each beat for a
    cycle after it was taken, which saves a register for each of its bits.
    """

    def __init__(self, hardware: Hardware, target: str | None, *, steady_payload: bool) -> None:
        self._ports = stream_ports(hardware) | update_ports(hardware)
        self._target, self._steady_payload = target, steady_payload
        super().__init__({**self._ports, "awake": Out(1, init=1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        network_clk, resetting = Signal(), Signal(init=1)
        m.submodules.gate = clock_gate(ClockSignal(), self.awake, network_clk)
        computing, tail = Signal(), Signal(range(_TAIL_CYCLES + 1), init=_TAIL_CYCLES)
        running = self.awake & ~resetting
        passing = {"s_axis": running & ~computing, "m_axis": running, "w_axis": running}

        cross = Crossing(m, "sync", self._target)
        values = {"clk": network_clk, "rst": cross(resetting, "rst", init=1)}
        for name, member in self._ports.items():
            outer, handshake = getattr(self, name), name.endswith(("tvalid", "tready"))
            if member.flow == Out:
                values[name] = inner = Signal.like(outer, name=f"network_{name}")
                m.d.comb += outer.eq(inner & passing[name[:6]] if handshake else inner)
            elif handshake:
                values[name] = cross(outer & passing[name[:6]], name)
            else:
                values[name] = outer if self._steady_payload else cross(outer, name)
        m.submodules.top = instance(TOP, self._ports, values)

        with m.If(self.s_axis_tvalid & self.s_axis_tready & self.s_axis_tlast):
            m.d.sync += computing.eq(1)
        with m.If(self.m_axis_tvalid & self.m_axis_tready & self.m_axis_tlast):
            m.d.sync += computing.eq(0)
        with m.If(computing | self.s_axis_tvalid | getattr(self, "w_axis_tvalid", 0)):
            m.d.sync += [self.awake.eq(1), tail.eq(_TAIL_CYCLES)]
        with m.Elif(tail != 0):
            m.d.sync += tail.eq(tail - 1)
        with m.Else():
            m.d.sync += self.awake.eq(0)
        m.d.sync += resetting.eq(0)
        return m
