"""HDLC-style framing of the serial link: flags, byte stuffing and the CRC, both ways."""

from amaranth import Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.crc.catalog import CRC32_ISO_HDLC
from amaranth.lib.wiring import In, Out

from hwgen.targets.boards.protocol import CHECK_BYTES, ESCAPE, ESCAPED_BIT, FLAG

BYTE = data.StructLayout({"data": 8, "last": 1})


class Framing(wiring.Component):
    """Half duplex, so that one CRC serves both ways: it hears only while ``listening``.

    ``request`` gives a frame's bytes with its CRC. ``ended`` marks a flag, and with it ``whole``
    says that the CRC was right. A packet on ``reply`` leaves as one frame.
    """

    def __init__(self) -> None:
        super().__init__(
            {
                "received": In(stream.Signature(8, always_ready=True)),
                "to_send": Out(stream.Signature(8)),
                "listening": In(1),
                "request": Out(stream.Signature(8, always_ready=True)),
                "ended": Out(1),
                "whole": Out(1),
                "reply": In(stream.Signature(BYTE)),
                "busy": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.crc = crc = CRC32_ISO_HDLC(data_width=8).create()
        escaped, checked = Signal(), Signal(range(CHECK_BYTES))
        byte, sending, sent = Signal(8), Signal(), Signal()
        flip = Mux(escaped, ESCAPED_BIT, 0)
        m.d.comb += [
            self.request.payload.eq(self.received.payload ^ flip),
            self.whole.eq(crc.match_detected),
            self.to_send.payload.eq(FLAG),
            crc.data.eq(self.request.payload),
        ]
        with m.FSM() as fsm:
            with m.State("listen"):
                with m.If(self.reply.valid):
                    m.next = "open"
                with m.Elif(self.received.valid & self.listening):
                    m.d.sync += escaped.eq(self.received.payload == ESCAPE)
                    with m.If(self.received.payload == FLAG):
                        m.d.comb += [self.ended.eq(1), crc.start.eq(1)]
                    with m.Elif(self.received.payload != ESCAPE):
                        m.d.comb += [self.request.valid.eq(1), crc.valid.eq(1)]
            for flag_state, following in (("open", "body"), ("close", "listen")):
                with m.State(flag_state):
                    m.d.comb += [self.to_send.valid.eq(1), crc.start.eq(1)]
                    with m.If(self.to_send.ready):
                        m.next = following
            with m.State("body"):
                m.d.comb += [byte.eq(self.reply.payload.data), sending.eq(self.reply.valid)]
                m.d.comb += [self.reply.ready.eq(sent), crc.data.eq(byte), crc.valid.eq(sent)]
                with m.If(sent & self.reply.payload.last):
                    m.next = "check"
            with m.State("check"):
                # Fed its own low byte, the CRC's register just shifts down.
                m.d.comb += [byte.eq(crc.crc[:8]), sending.eq(1)]
                m.d.comb += [crc.data.eq(~byte), crc.valid.eq(sent)]
                with m.If(sent):
                    m.d.sync += checked.eq(checked + 1)
                    with m.If(checked == CHECK_BYTES - 1):
                        m.next = "close"
        m.d.comb += self.busy.eq(~fsm.ongoing("listen"))

        needs_escape = ((byte == FLAG) | (byte == ESCAPE)) & ~escaped
        with m.If(sending):
            m.d.comb += self.to_send.valid.eq(1)
            m.d.comb += self.to_send.payload.eq(Mux(needs_escape, ESCAPE, byte ^ flip))
            with m.If(self.to_send.ready):
                m.d.sync += escaped.eq(needs_escape)
                m.d.comb += sent.eq(~needs_escape)
        return m
