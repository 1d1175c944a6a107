"""What the link serves: a bare network, or a monitor."""

from amaranth import Cat, ClockSignal, Module, ResetSignal, Signal, Value, signed
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from hwgen.network import Hardware
from hwgen.rtl.system.framing import BYTE
from hwgen.rtl.system.sensors import SENSOR_PORTS, SampleSource
from hwgen.rtl.system.serial_link import CORE_STATUS
from hwgen.rtl.system.sleep import SleepingNetwork, instance
from hwgen.rtl.system.widths import Narrower, Widener
from hwgen.targets.boards import MONITOR_TOP, protocol


class Core(wiring.Component):
    """``latest`` is the class of the last decision. Its clock may stop while not ``working``."""

    def __init__(self, result_bytes: int, decision_bits: int = 0) -> None:
        self.result_bytes = result_bytes
        super().__init__(
            {
                "data": In(stream.Signature(BYTE)),
                "weights": In(stream.Signature(BYTE)),
                "results": Out(stream.Signature(8, always_ready=True)),
                **CORE_STATUS,
                "latest": Out(max(decision_bits, 16)),
                "beat": Out(1),
            }
        )

    def _connect_updates(self, m: Module, ports: dict[str, Signal]) -> None:
        """Without ``w_axis``, an update is swallowed."""
        if "w_axis_tdata" not in ports:
            m.d.comb += self.weights.ready.eq(1)
            return
        m.d.comb += [
            ports["w_axis_tdata"].eq(self.weights.payload.data),
            ports["w_axis_tlast"].eq(self.weights.payload.last),
            ports["w_axis_tvalid"].eq(self.weights.valid),
            self.weights.ready.eq(ports["w_axis_tready"]),
        ]
        for name in ("weights_valid", "weights_checksum", "update_rejected"):
            m.d.comb += getattr(self, name).eq(ports[name])

    def _note_decision(self, m: Module, made: Value, judged: Value | int, winner: Value) -> None:
        latest = Signal(len(winner), name="latest_class")
        m.d.comb += self.latest.eq(latest)
        with m.If(made):
            m.d.sync += [self.judged.eq(judged), latest.eq(winner)]


class NetworkCore(Core):
    """Packets in and out as bytes, with the class after each result. Any class but 0 alarms."""

    def __init__(self, hardware: Hardware, target: str) -> None:
        self._hardware, self._target = hardware, target
        super().__init__(protocol.result_bytes(hardware), hardware.class_bits)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        hardware = self._hardware
        network = SleepingNetwork(hardware, self._target, steady_payload=True)
        beat_bytes = hardware.output.data_bits // 8
        m.submodules.network = network
        m.submodules.widener = widener = Widener(hardware.input.data_bits // 8)
        narrower = Narrower(beat_bytes + protocol.class_bytes(hardware), short=beat_bytes)
        m.submodules.narrower = narrower
        wiring.connect(m, wiring.flipped(self.data), widener.i)
        wiring.connect(m, narrower.o, wiring.flipped(self.results))
        m.d.comb += [
            network.s_axis_tdata.eq(widener.o.payload),
            network.s_axis_tlast.eq(widener.last),
            network.s_axis_tvalid.eq(widener.o.valid),
            widener.o.ready.eq(network.s_axis_tready),
            narrower.i.payload.eq(Cat(network.m_axis_tdata, network.m_axis_tuser)),
            narrower.i.valid.eq(network.m_axis_tvalid),
            narrower.longer.eq(network.m_axis_tlast),
            network.m_axis_tready.eq(narrower.i.ready),
            self.working.eq(widener.o.valid | network.awake),
            self.alarm.eq(self.latest != 0),
            self.no_signal.eq(~self.weights_valid),
        ]
        self._connect_updates(m, {n: getattr(network, n) for n in network.signature.members})
        finished = network.m_axis_tvalid & network.m_axis_tlast
        self._note_decision(m, finished, 1, network.m_axis_tuser)
        return m


class MonitorCore(Core):
    """Sensor words in, decisions out. It holds the module ``hwgen_monitor``, with those ``ports``.

    Its user drives ``source``'s live side.
    """

    def __init__(self, ports: dict[str, wiring.Member]) -> None:
        self._ports = ports
        self.source = SampleSource()
        super().__init__(protocol.MOST_DECISIONS * protocol.DECISION.size)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        ports = {name: Signal(p.shape, name=f"monitor_{name}") for name, p in self._ports.items()}
        clocking = {"clk": ClockSignal(), "rst": ResetSignal()}
        m.submodules.monitor = instance(MONITOR_TOP, self._ports, ports | clocking)
        m.submodules.source = source = self.source
        m.submodules.widener = widener = Widener(2)
        m.submodules.narrower = narrower = Narrower(protocol.DECISION.size)
        wiring.connect(m, wiring.flipped(self.data), widener.i)
        wiring.connect(m, widener.o, source.played)
        wiring.connect(m, narrower.o, wiring.flipped(self.results))

        flags, winner, score = Signal(8), Signal(8), Signal(signed(32))
        m.d.comb += [ports[name].eq(getattr(source, name)) for name in SENSOR_PORTS]
        m.d.comb += [
            source.sample_ready.eq(ports["sample_ready"]),
            flags.eq(Cat(ports["decision_judged"], ports["alarm"])),
            winner.eq(ports["decision_class"]),
            score.eq(ports["decision_score"]),
            narrower.i.payload.eq(Cat(flags, winner, score)),
            narrower.i.valid.eq(ports["decision_valid"]),
            ports["decision_ready"].eq(narrower.i.ready),
            self.working.eq(widener.o.valid | source.sample_valid | ~ports["idle"]),
            self.alarm.eq(ports["alarm"]),
            self.no_signal.eq(ports["no_signal"] | source.overrun),
            self.beat.eq(ports["beat"]),
        ]
        self._connect_updates(m, ports)
        self._note_decision(
            m, ports["decision_valid"], ports["decision_judged"], ports["decision_class"]
        )
        return m
