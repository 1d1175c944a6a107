"""The whole signal chain, with AXI4-Stream ports to the network."""

from amaranth import Cat, Module, Shape, Signal, signed
from amaranth.lib import memory, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import ceil_log2

from hwgen.chain import MonitorSpec
from hwgen.chain.steps import ECG, SPO2, Alarm
from hwgen.network import Hardware
from hwgen.rtl.axis.top import stream_ports
from hwgen.rtl.chain.beats import PulseCatcher, Qrs
from hwgen.rtl.chain.intervals import IntervalSorter, SignalChecker
from hwgen.rtl.chain.windows import WINDOW_STAGES, WindowStage


class AlarmCounter(wiring.Component):
    """``alarm`` is a register, and has counted a ``vote`` from the next cycle on."""

    def __init__(self, settings: Alarm) -> None:
        self._settings = settings
        super().__init__({"vote": In(1), "abnormal": In(1), "alarm": Out(1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        votes, count = Signal(self._settings.n), Signal(range(self._settings.n + 1))
        counted = count + self.abnormal - votes[-1]
        with m.If(self.vote):
            m.d.sync += [
                votes.eq(Cat(self.abnormal, votes)),
                count.eq(counted),
                self.alarm.eq(counted >= self._settings.k),
            ]
        return m


def score_bits(spec: MonitorSpec, hardware: Hardware) -> int:
    result = hardware.output.format
    return result.bits + (not result.signed) + ceil_log2(spec.window.inferences)


class MonitorChain(wiring.Component):
    """Samples in, decisions and two levels out. The ``*_axis_*`` ports go to ``hwgen_top``.

    A sample takes 2 cycles with ``use_pulse``, and about 23 through the QRS detector. Samples are
    taken while the network works. They wait while a window is sent, and while a decision is due
    before the last has left, so no result depends on timing.

    ``pulse`` counts for a sample if it was high in any cycle since the sample before. ``alarm``
    has counted the decision on offer. ``no_signal`` and ``beat`` follow each sample by the time
    that ``sample_ready`` is high again. While ``idle``, only ``sample_valid`` or ``pulse`` can
    change a register. ``network_awake`` spans the network's work, with two cycles to spare.
    """

    def __init__(self, spec: MonitorSpec, hardware: Hardware) -> None:
        window = spec.window
        if (hardware.input.lanes, hardware.output.lanes) != (1, 1):
            raise ValueError("A monitor's network takes and gives one value a beat")
        if hardware.input.size != window.inputs:
            raise ValueError(f"The network reads {hardware.input.size} values, not {window.inputs}")
        self._spec, self._hardware = spec, hardware
        super().__init__(
            {
                "sample_valid": In(1),
                "sample_ready": Out(1),
                "ecg": In(signed(ECG.bits)),
                "spo2": In(SPO2.bits),
                "lead_off": In(1),
                "use_pulse": In(1),
                "pulse": In(1),
                **{name: port.flip() for name, port in stream_ports(hardware).items()},
                "network_awake": Out(1),
                "decision_valid": Out(1),
                "decision_ready": In(1, init=1),
                "decision_judged": Out(1),
                "decision_class": Out(hardware.class_bits),
                "decision_score": Out(signed(score_bits(spec, hardware))),
                "alarm": Out(1),
                "no_signal": Out(1, init=1),
                "beat": Out(1),
                "idle": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        window = self._spec.window
        m.submodules.front_end = stage = WINDOW_STAGES[window](window, self._spec)
        self._sense(m, stage)
        self._encode(m, stage)
        self._decide(m, stage)
        m.d.comb += self.idle.eq(self.sample_ready & stage.due.ready)
        return m

    def _sense(self, m: Module, stage: WindowStage) -> None:
        spec, tick = self._spec, stage.i.payload
        m.submodules.qrs = qrs = Qrs(spec.detector)
        m.submodules.strap = strap = PulseCatcher(spec.pulse)
        m.submodules.intervals = intervals = IntervalSorter(spec.intervals)
        m.submodules.checker = checker = SignalChecker(spec.check)
        holding, from_strap, lead_off = Signal(), Signal(), Signal()
        ecg, spo2 = Signal.like(self.ecg, name="held_ecg"), Signal(SPO2.bits, name="held_spo2")
        taking = self.sample_valid & ~holding
        with m.If(taking):
            m.d.sync += [holding.eq(1), ecg.eq(self.ecg), spo2.eq(self.spo2)]
            m.d.sync += lead_off.eq(self.lead_off)
            if not spec.window.needs_ecg:
                m.d.sync += from_strap.eq(self.use_pulse)
        with m.If(stage.i.ready):
            m.d.sync += [holding.eq(0), self.beat.eq(tick.beat)]
            m.d.sync += self.no_signal.eq(tick.lost | stage.lacking)

        railed = (ecg >= spec.detector.rail) | (ecg < -spec.detector.rail)
        m.d.comb += [
            self.sample_ready.eq(~holding),
            strap.pulse.eq(self.pulse),
            strap.sample.eq(taking),
            qrs.i.valid.eq(holding & ~from_strap),
            qrs.i.payload.eq(ecg),
            qrs.o.ready.eq(intervals.i.ready),
            intervals.i.valid.eq((holding & from_strap) | qrs.o.valid),
            intervals.i.payload.beat.eq(tick.beat),
            intervals.i.payload.spoilt.eq(tick.spoilt),
            stage.i.valid.eq(checker.o.valid),
            checker.o.ready.eq(stage.i.ready),
            tick.ecg.eq(ecg),
            tick.spo2.eq(spo2),
            tick.beat.eq((from_strap & strap.beat) | qrs.o.payload.beat),
            tick.spoilt.eq(lead_off | (railed & ~from_strap) | qrs.o.payload.noisy),
            tick.length.eq(intervals.length),
            tick.accepted.eq(intervals.o.payload.accepted),
            tick.period_end.eq(checker.o.payload.period_end),
            tick.lost.eq(checker.o.payload.lost),
        ]
        wiring.connect(m, intervals.o, checker.i)

    def _encode(self, m: Module, stage: WindowStage) -> None:
        """A table turns readings into input codes, whatever scale the quantiser chose."""
        code, codes = self._hardware.input.format, self._spec.codes.tolist()
        m.submodules.codes = table = memory.Memory(
            shape=Shape(code.bits, code.signed), depth=len(codes), init=codes
        )
        reader = table.read_port()
        m.d.comb += [
            stage.o.ready.eq(~self.s_axis_tvalid | self.s_axis_tready),
            reader.addr.eq(stage.o.payload.index),
            reader.en.eq(stage.o.valid & stage.o.ready),
            self.s_axis_tdata.eq(reader.data),
        ]
        with m.If(stage.o.ready):
            m.d.sync += self.s_axis_tvalid.eq(stage.o.valid)
        with m.If(reader.en):
            m.d.sync += self.s_axis_tlast.eq(stage.o.payload.last)

    def _decide(self, m: Module, stage: WindowStage) -> None:
        window, result = self._spec.window, self._hardware.output.format
        threshold = window.score_threshold
        m.submodules.counter = counter = AlarmCounter(self._spec.alarm)
        score, results = self.decision_score, Signal(range(window.inferences))
        code = self.m_axis_tdata[: result.bits]
        code = code.as_signed() if result.signed else code
        m.d.comb += [counter.abnormal.eq(self.decision_class.any()), self.alarm.eq(counter.alarm)]
        with m.FSM():
            with m.State("wait"):
                m.d.comb += stage.due.ready.eq(1)
                with m.If(stage.due.valid):
                    m.d.sync += [score.eq(0), self.decision_class.eq(0)]
                    m.d.sync += self.decision_judged.eq(stage.due.payload)
                    m.d.sync += self.network_awake.eq(stage.due.payload)
                    m.next = "offer"
                    with m.If(stage.due.payload):
                        m.next = "collect"
            with m.State("collect"):
                m.d.comb += self.m_axis_tready.eq(1)
                with m.If(self.m_axis_tvalid & self.m_axis_tlast):
                    if threshold is not None:
                        m.d.sync += [score.eq(score + code), results.eq(results + 1)]
                        with m.If(results == window.inferences - 1):
                            m.next = "mean"
                    else:
                        m.d.sync += [score.eq(code), self.decision_class.eq(self.m_axis_tuser)]
                        m.next = "vote"
            if threshold is not None:
                with m.State("mean"):
                    m.d.sync += [self.decision_class.eq(score >= threshold), results.eq(0)]
                    m.next = "vote"
            with m.State("vote"):
                m.d.comb += counter.vote.eq(1)
                m.next = "offer"
            with m.State("offer"):
                m.d.comb += self.decision_valid.eq(1)
                with m.If(self.decision_ready):
                    m.d.sync += self.network_awake.eq(0)
                    m.next = "wait"
