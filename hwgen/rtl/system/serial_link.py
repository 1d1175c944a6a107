"""The board's end of the serial link."""

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import memory, stream, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import ceil_log2

from hwgen.rtl.system.framing import BYTE, Framing
from hwgen.rtl.system.uart import Receiver, Transmitter
from hwgen.targets.boards import protocol
from hwgen.targets.boards.protocol import REPLY_HEADER, REQUEST_HEADER, Command

_REQUEST_ROOM = protocol.LONGEST_REQUEST + 1
# A core's outputs, which go to the link's inputs of the same name.
CORE_STATUS = {
    "working": Out(1),
    "weights_valid": Out(1, init=1),
    "weights_checksum": Out(32),
    "update_rejected": Out(1),
    "alarm": Out(1),
    "no_signal": Out(1),
    "judged": Out(1),
    "latest": Out(16),
}


class SerialLink(wiring.Component):
    """Stores a request, checks it, and only then plays its payload on ``data`` or ``weights``.

    When ``working`` has fallen, it replies with what came on ``results``. A repeated request gets
    that reply again, and is not played. A byte of the payload stands for a cycle after it is
    taken. ``restart`` lasts a cycle, when a session starts or ends. With ``expires``, a session
    ends after some strobes of ``second`` without a request. The clock may stop while not ``busy``.
    """

    def __init__(self, *, bit_cycles: int, identity: int, result_bytes: int, expires: bool) -> None:
        self._bit_cycles, self._identity, self._expires = bit_cycles, identity, expires
        self._index_bits = ceil_log2(max(REPLY_HEADER + result_bytes + 1, _REQUEST_ROOM))
        super().__init__(
            {
                "line": In(1),
                "fell": In(1),
                "tx": Out(1, init=1),
                "second": In(1),
                "data": Out(stream.Signature(BYTE)),
                "weights": Out(stream.Signature(BYTE)),
                "results": In(stream.Signature(8, always_ready=True)),
                "restart": Out(1, init=1),
                "session": Out(1),
                "busy": Out(1),
                **{name: In(member.shape) for name, member in CORE_STATUS.items()},
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.receiver = receiver = Receiver(self._bit_cycles)
        m.submodules.transmitter = transmitter = Transmitter(self._bit_cycles)
        m.submodules.framing = framing = Framing()
        wiring.connect(m, receiver.o, framing.received)
        wiring.connect(m, framing.to_send, transmitter.i)
        m.d.comb += [receiver.line.eq(self.line), receiver.fell.eq(self.fell)]
        m.d.comb += self.tx.eq(transmitter.line)

        # The reply lies in the low part, and the request above it.
        depth = (1 << self._index_bits) + _REQUEST_ROOM
        m.submodules.frames = frames = memory.Memory(shape=8, depth=depth, init=[])
        write, read = frames.write_port(), frames.read_port()
        index, end = Signal(self._index_bits), Signal(8)
        filled = Signal(self._index_bits, init=REPLY_HEADER)
        control, expected, too_long = Signal(8), Signal(), Signal()
        playing = Signal()
        command = control[: protocol.COMMAND_BITS]
        m.d.comb += [read.en.eq(0), read.addr.eq(Cat(index, 1))]
        m.d.sync += self.restart.eq(0)

        with m.FSM() as fsm:
            with m.State("receive"):
                m.d.comb += framing.listening.eq(1)
                with m.If(framing.request.valid):
                    m.d.sync += index.eq((index + 1)[:8])
                    with m.If(index[:8] == 0):
                        m.d.sync += control.eq(framing.request.payload)
                    with m.If(index[:8] == protocol.LONGEST_REQUEST):
                        m.d.sync += too_long.eq(1)
                with m.If(framing.ended):
                    m.d.sync += [index.eq(0), too_long.eq(0), end.eq(index - protocol.CHECK_BYTES)]
                    fits = ~too_long & (index >= REQUEST_HEADER + protocol.CHECK_BYTES)
                    with m.If(framing.whole & fits & ~control[protocol.REPLY_BIT]):
                        m.next = "decide"
            with m.State("decide"):
                m.next = "look up"
                fresh = self.session & (control[protocol.SEQUENCE_BIT] == expected)
                runs = (command == Command.DATA) & self.weights_valid
                with m.If((command == Command.OPEN) | (command == Command.CLOSE)):
                    m.d.sync += [self.session.eq(command == Command.OPEN), self.restart.eq(1)]
                    m.d.sync += [expected.eq(0), filled.eq(REPLY_HEADER)]
                with m.Elif(fresh & (runs | (command == Command.WEIGHTS))):
                    m.d.sync += [expected.eq(~expected), filled.eq(REPLY_HEADER)]
                    m.d.sync += index.eq(REQUEST_HEADER)
                    m.next = "fetch"
            with m.State("fetch"):
                m.d.comb += [playing.eq(1), read.en.eq(1)]
                with m.If(index != end):
                    m.d.sync += index.eq(index + 1)
                    m.next = "offer"
                with m.Elif(~self.working):
                    m.d.sync += index.eq(0)
                    m.next = "look up"
            with m.State("offer"):
                m.d.comb += playing.eq(1)
                for sink, wanted in ((self.data, Command.DATA), (self.weights, Command.WEIGHTS)):
                    m.d.comb += sink.valid.eq(command == wanted)
                    with m.If(sink.valid & sink.ready):
                        m.next = "fetch"
            with m.State("look up"):
                m.d.comb += [read.en.eq(1), read.addr.eq(Cat(index, index < REPLY_HEADER))]
                m.next = "reply"
            with m.State("reply"):
                m.d.comb += framing.reply.valid.eq(1)
                with m.If(framing.reply.ready):
                    m.d.sync += index.eq(index + 1)
                    m.next = "look up"
                    with m.If(framing.reply.payload.last):
                        m.d.sync += index.eq(0)
                        m.next = "receive"

        for sink in (self.data, self.weights):
            last = control[protocol.LAST_BIT] & (index == end)
            m.d.comb += [sink.payload.data.eq(read.data), sink.payload.last.eq(last)]
        storing = playing & self.results.valid & ~filled.all()
        m.d.comb += [
            write.en.eq(framing.request.valid | storing),
            write.addr.eq(Mux(playing, filled, Cat(index, 1))),
            write.data.eq(Mux(playing, self.results.payload, framing.request.payload)),
            framing.reply.payload.data.eq(self._reply_byte(index, read.data)),
            framing.reply.payload.last.eq(index + 1 == filled),
        ]
        with m.If(storing):
            m.d.sync += filled.eq(filled + 1)
        waiting = fsm.ongoing("receive")
        if self._expires:
            self._expire(m, waiting)
        parts_busy = receiver.busy | transmitter.busy | framing.busy
        m.d.comb += self.busy.eq(parts_busy | ~waiting | self.restart)
        return m

    def _reply_byte(self, index: Value, stored: Value) -> Value:
        status = Cat(self.session, self.weights_valid, self.update_rejected)
        status = Cat(status, self.alarm, self.no_signal, self.judged, Const(0, 2))
        echoed = Const(0, 8 * REQUEST_HEADER)
        header = Cat(echoed, status, self.latest, self.weights_checksum, Const(self._identity, 32))
        made_here = (index >= REQUEST_HEADER) & (index < REPLY_HEADER)
        marked = stored | ((index == 0) << protocol.REPLY_BIT)
        return Mux(made_here, header.word_select(index[:4], 8), marked)

    def _expire(self, m: Module, waiting: Value) -> None:
        silence = Signal(range(protocol.SESSION_SECONDS + 1))
        with m.If(~waiting | ~self.session):
            m.d.sync += silence.eq(0)
        with m.Elif(self.second):
            m.d.sync += silence.eq(silence + 1)
            with m.If(silence == protocol.SESSION_SECONDS):
                m.d.sync += [self.session.eq(0), self.restart.eq(1)]
