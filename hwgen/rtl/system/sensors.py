"""Sensor words, from the link or from the pins, as a monitor's samples."""

from amaranth import Cat, Module, Mux, Signal, signed
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from hwgen.targets.boards import protocol

SENSOR_PORTS = ("sample_valid", "ecg", "spo2", "pulse", "lead_off", "use_pulse")
_STALE_SECONDS = 2


class SampleSource(wiring.Component):
    """While ``replaying``, the words on ``played`` make samples, as fast as they are taken.

    Otherwise each ``tick`` makes one, from ``live_pulse`` and the latest live words. If those stop
    for two to three ``second`` strobes, the sample is again that of a lone chest strap. ``overrun``
    is high from a tick that found the last sample waiting, until one finds it gone.
    """

    def __init__(self) -> None:
        super().__init__(
            {
                "replaying": In(1),
                "played": In(stream.Signature(16)),
                "live": In(stream.Signature(16, always_ready=True)),
                "live_pulse": In(1),
                "tick": In(1),
                "second": In(1),
                "sample_valid": Out(1),
                "sample_ready": In(1),
                "ecg": Out(signed(protocol.ECG_BITS)),
                "spo2": Out(8),
                "pulse": Out(1),
                "lead_off": Out(1),
                "use_pulse": Out(1, init=1),
                "overrun": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        left, pulse = Signal(range(protocol.MOST_REPEATS + 1)), Signal()
        m.d.comb += [
            self.sample_valid.eq(left != 0),
            self.pulse.eq(pulse & self.sample_valid),
            self.played.ready.eq(~self.sample_valid),
        ]
        with m.If(self.sample_valid & self.sample_ready):
            m.d.sync += left.eq(left - 1)

        word = Mux(self.replaying, self.played.payload, self.live.payload)
        played = self.played.valid & self.played.ready
        arrived = Mux(self.replaying, played, self.live.valid)
        is_sample, is_spo2 = ~word[15], word[14:].all()
        age = Signal(range(_STALE_SECONDS + 1))
        with m.If(arrived):
            m.d.sync += age.eq(0)
            with m.If(is_sample):
                flags = Cat(word[protocol.LEAD_OFF_BIT], word[protocol.USE_PULSE_BIT])
                m.d.sync += [self.ecg.eq(word), Cat(self.lead_off, self.use_pulse).eq(flags)]
            with m.Elif(is_spo2):
                m.d.sync += self.spo2.eq(word)
        with m.Elif(self.second & ~self.replaying):
            with m.If(age == _STALE_SECONDS):
                m.d.sync += [Cat(self.ecg, self.spo2, self.lead_off).eq(0), self.use_pulse.eq(1)]
            with m.Else():
                m.d.sync += age.eq(age + 1)

        with m.If(self.replaying):
            with m.If(played & ~is_spo2):
                m.d.sync += left.eq(Mux(is_sample, 1, word))
                m.d.sync += pulse.eq(is_sample & word[protocol.PULSE_BIT])
        with m.Elif(self.tick):
            m.d.sync += [left.eq(1), pulse.eq(self.live_pulse), self.overrun.eq(self.sample_valid)]
        return m
