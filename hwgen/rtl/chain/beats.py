"""Beats, from a chest strap's pulse or from the ECG.

The QRS detector is a band-pass FIR filter, and a peak picker with an adaptive threshold.
"""

import math

from amaranth import Array, Module, Mux, Signal, signed
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import ceil_log2, exact_log2

from hwgen.chain.steps import ECG, PulseInput, QrsDetector
from hwgen.rtl.chain.parts import DelayLine, Ram, add_or_subtract

DETECTION = data.StructLayout({"beat": 1, "noisy": 1})


class BandPass(wiring.Component):
    """An ECG sample in, its height out 19 cycles later.

    A boxcar is a comb and an integrator, as in a CIC filter. The four combs multiply out to
    16 taps of ±1, which one adder takes in turn. It is never cleared, and so integrates too.
    """

    def __init__(self, detector: QrsDetector) -> None:
        self._detector, self._lags = detector, (*detector.boxes, *detector.combs)
        if sum(self._lags) >= 1 << exact_log2(detector.warm_up):
            raise ValueError(f"The filter reaches back further than {detector.warm_up} samples")
        super().__init__(
            {
                "i": In(stream.Signature(signed(ECG.bits))),
                "o": Out(stream.Signature(detector.height_bits)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        detector, lags = self._detector, self._lags
        m.submodules.history = history = Ram(signed(ECG.bits), detector.warm_up)
        head, warm = Signal(range(detector.warm_up)), Signal()
        tap, adding, negative, written = Signal(len(lags)), Signal(), Signal(), Signal()
        slope = Signal(signed(ECG.bits + 1 + ceil_log2(8 * min(detector.boxes))))
        filtered = Signal(signed(ECG.bits + 1 + ceil_log2(4 * math.prod(detector.boxes))))

        taps = range(1 << len(lags))
        back = Array(sum(lag for i, lag in enumerate(lags) if n >> i & 1) for n in taps)
        address = head - back[tap]
        m.d.comb += [history.address.eq(address), history.written.eq(self.i.payload)]
        m.d.sync += [adding.eq(history.read), negative.eq(tap.xor())]
        with m.If(adding & written):
            m.d.sync += slope.eq(add_or_subtract(slope, history.data, negative, len(slope)))

        with m.FSM():
            with m.State("store"), m.If(self.i.valid):
                m.d.comb += history.write.eq(1)
                m.next = "taps"
            with m.State("taps"):
                m.d.comb += history.read.eq(1)
                m.d.sync += [tap.eq(tap + 1), written.eq(warm | ~address[-1])]
                with m.If(tap.all()):
                    m.next = "last tap"
            with m.State("last tap"):
                m.next = "sum"
            with m.State("sum"):
                m.d.sync += filtered.eq(filtered + slope)
                m.next = "offer"
            with m.State("offer"):
                m.d.comb += [self.o.valid.eq(1), self.i.ready.eq(self.o.ready)]
                with m.If(self.o.ready):
                    m.d.sync += [head.eq(head + 1), warm.eq(warm | head.all())]
                    m.next = "store"

        scaled = filtered[detector.shift : -1]
        size = scaled ^ filtered[-1].replicate(len(scaled))
        with m.If(warm):
            m.d.comb += self.o.payload.eq(Mux(size[detector.height_bits :].any(), -1, size))
        return m


class PeakPicker(wiring.Component):
    """A height in, and out within five cycles whether a beat lay ``hold`` samples back."""

    def __init__(self, detector: QrsDetector) -> None:
        self._detector = detector
        super().__init__(
            {
                "i": In(stream.Signature(detector.height_bits)),
                "o": Out(stream.Signature(DETECTION)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        detector, height, found = self._detector, self.i.payload, self.o.payload
        bits, spread = detector.height_bits, exact_log2(detector.background)
        m.submodules.recent = recent = DelayLine(bits, detector.background)
        total, peak, level = Signal(bits + spread), Signal(bits), Signal(bits)
        # All ones before a first sample, which then counts as the peak even if it is 0.
        wait_bits = ceil_log2(detector.hold + 2)
        waited = Signal(wait_bits, init=(1 << wait_bits) - 1)
        since_beat = Signal(range(detector.overdue + 1), init=detector.overdue)
        overdue, stood_out = since_beat == detector.overdue, Signal()
        m.d.comb += recent.newest.eq(height)

        with m.FSM():
            with m.State("fetch"), m.If(self.i.valid):
                m.d.comb += recent.fetch.eq(1)
                m.next = "follow"
            with m.State("follow"):
                m.d.comb += recent.push.eq(1)
                m.d.sync += [total.eq(total + (height - recent.oldest)), waited.eq(waited + 1)]
                with m.If(~overdue):
                    m.d.sync += since_beat.eq(since_beat + 1)
                m.next = "offer"
                with m.If(height > peak):
                    m.d.sync += [peak.eq(height), waited.eq(0)]
                with m.Elif(waited == detector.hold - 1):
                    m.next = "judge"
            with m.State("judge"):
                tall = (peak > detector.floor) & (peak > level[2:] + total[spread:])
                t_wave = (since_beat < detector.t_wave) & (peak <= level[1:])
                stands_out = peak > total[spread - 2 :]
                noisy = (peak <= detector.faint) | ~(stands_out | (stood_out & ~overdue))
                with m.If(tall & ~t_wave):
                    m.d.sync += [found.beat.eq(1), found.noisy.eq(noisy), stood_out.eq(stands_out)]
                with m.Else():
                    m.d.sync += peak.eq(0)
                m.next = "learn"
            with m.State("learn"):
                with m.If(found.beat | overdue):
                    m.d.sync += level.eq(level + ((peak - level) >> 3))
                with m.If(found.beat):
                    m.d.sync += since_beat.eq(0)
                m.d.sync += [peak.eq(0), waited.eq(-1)]
                m.next = "offer"
            with m.State("offer"):
                m.d.comb += [self.o.valid.eq(1), self.i.ready.eq(self.o.ready)]
                with m.If(self.o.ready):
                    m.d.sync += found.eq(0)
                    m.next = "fetch"
        return m


class Qrs(wiring.Component):
    """An ECG sample in, and within 24 cycles whether it reports a beat."""

    def __init__(self, detector: QrsDetector) -> None:
        self._detector = detector
        super().__init__(
            {"i": In(stream.Signature(signed(ECG.bits))), "o": Out(stream.Signature(DETECTION))}
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.band_pass = band_pass = BandPass(self._detector)
        m.submodules.peaks = peaks = PeakPicker(self._detector)
        wiring.connect(m, wiring.flipped(self.i), band_pass.i)
        wiring.connect(m, band_pass.o, peaks.i)
        wiring.connect(m, peaks.o, wiring.flipped(self.o))
        return m


class PulseCatcher(wiring.Component):
    """``beat`` changes after each ``sample``. One cycle of ``pulse`` since the last is enough."""

    def __init__(self, settings: PulseInput) -> None:
        self._quiet = settings.quiet
        super().__init__({"pulse": In(1), "sample": In(1), "beat": Out(1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        seen, lows = Signal(), Signal(range(self._quiet + 1))
        high, armed = seen | self.pulse, lows == self._quiet
        m.d.sync += seen.eq(high & ~self.sample)
        with m.If(self.sample):
            m.d.sync += self.beat.eq(high & armed)
            with m.If(high):
                m.d.sync += lows.eq(0)
            with m.Elif(~armed):
                m.d.sync += lows.eq(lows + 1)
        return m
