"""``hwgen_monitor``: the chain from sensor to alarm, with a network that sleeps."""

from amaranth import Module, Signal, Value
from amaranth.lib import wiring

from hwgen.chain.monitor import MonitorSpec
from hwgen.network import Hardware
from hwgen.rtl.axis.top import stream_ports
from hwgen.rtl.chain import MonitorChain
from hwgen.rtl.system.sleep import SleepingNetwork, update_ports

WATCHDOG_SECONDS = 2


class Monitor(wiring.Component):
    """The sensor, decision and level ports of ``MonitorChain``, and ``hwgen_top``'s ``w_axis``.

    ``no_signal`` is also high without valid weights, and after ``watchdog_cycles`` without a
    sample. ``idle`` is low while the network's clock runs.
    """

    def __init__(
        self, spec: MonitorSpec, hardware: Hardware, target: str | None, watchdog_cycles: int | None
    ) -> None:
        self._hardware, self._watchdog_cycles = hardware, watchdog_cycles
        self._chain = MonitorChain(spec, hardware)
        self._network = SleepingNetwork(hardware, target, steady_payload=False)
        inner = {*stream_ports(hardware), "network_awake"}
        self._shown = {n: p for n, p in self._chain.signature.members.items() if n not in inner}
        super().__init__(self._shown | update_ports(hardware))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.chain = chain = self._chain
        m.submodules.network = network = self._network
        for name, member in stream_ports(self._hardware).items():
            _join(m, member, getattr(chain, name), getattr(network, name))
        for part, ports in ((chain, self._shown), (network, update_ports(self._hardware))):
            for name, member in ports.items():
                _join(m, member, getattr(self, name), getattr(part, name))
        m.d.comb += self.idle.eq(chain.idle & ~network.awake)
        with m.If(self._starved(m) | (getattr(network, "weights_valid", 1) == 0)):
            m.d.comb += self.no_signal.eq(1)
        return m

    def _starved(self, m: Module) -> Value:
        starved = Signal()
        if self._watchdog_cycles is not None:
            waited = Signal(range(self._watchdog_cycles + 1))
            m.d.comb += starved.eq(waited == self._watchdog_cycles)
            with m.If(self.sample_valid & self.sample_ready):
                m.d.sync += waited.eq(0)
            with m.Elif(~starved):
                m.d.sync += waited.eq(waited + 1)
        return starved


def _join(m: Module, member: wiring.Member, outer: Signal, inner: Signal) -> None:
    m.d.comb += inner.eq(outer) if member.flow == wiring.In else outer.eq(inner)
