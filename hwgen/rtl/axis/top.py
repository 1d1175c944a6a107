"""``hwgen_top``: an engine behind AXI4-Stream ports."""

from amaranth import Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from hwgen.network import Hardware
from hwgen.rtl.axis.core import Core
from hwgen.rtl.axis.framer import Framer
from hwgen.rtl.axis.loader import Loader
from hwgen.rtl.axis.skid import SkidBuffer

UPDATE_PORTS = {
    "w_axis_tdata": In(8),
    "w_axis_tvalid": In(1),
    "w_axis_tready": Out(1),
    "w_axis_tlast": In(1),
    "weights_valid": Out(1),
    "weights_checksum": Out(32),
    "update_rejected": Out(1),
}


def stream_ports(hardware: Hardware) -> dict[str, wiring.Member]:
    return {
        "s_axis_tdata": In(hardware.input.data_bits),
        "s_axis_tvalid": In(1),
        "s_axis_tready": Out(1),
        "s_axis_tlast": In(1),
        "m_axis_tdata": Out(hardware.output.data_bits),
        "m_axis_tvalid": Out(1),
        "m_axis_tready": In(1),
        "m_axis_tlast": Out(1),
        "m_axis_tuser": Out(hardware.class_bits),
    }


class Top(wiring.Component):
    """One packet in, one packet out, in the ``sync`` domain.

    No combinational path joins an input port to an output port.
    """

    def __init__(self, engine: Core, hardware: Hardware) -> None:
        self.hardware = hardware
        self.adders = engine.adders
        self.weight_bits = engine.weight_bits
        self._engine = engine
        super().__init__(stream_ports(hardware) | (UPDATE_PORTS if hardware.update_bytes else {}))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        input, output = self.hardware.input, self.hardware.output
        m.submodules.framer = framer = Framer(input)
        m.submodules.engine = engine = self._engine
        m.submodules.skid = skid = SkidBuffer(engine.o.payload.shape())
        wiring.connect(m, framer.o, engine.i)
        wiring.connect(m, engine.o, skid.i)

        for lane in range(input.lanes):
            code = self.s_axis_tdata.word_select(lane, input.lane_bits)
            m.d.comb += framer.i.payload.codes[lane].eq(code)
        for lane in range(output.lanes):
            code = skid.o.payload.codes[lane]
            m.d.comb += self.m_axis_tdata.word_select(lane, output.lane_bits).eq(code)
        m.d.comb += [
            framer.i.payload.last.eq(self.s_axis_tlast),
            framer.i.valid.eq(self.s_axis_tvalid),
            self.s_axis_tready.eq(framer.i.ready),
            self.m_axis_tlast.eq(skid.o.payload.last),
            self.m_axis_tuser.eq(skid.o.payload.winner),
            self.m_axis_tvalid.eq(skid.o.valid),
            skid.o.ready.eq(self.m_axis_tready),
        ]
        for name, value in engine.probes.items():
            m.d.comb += Signal(len(value), name=name).eq(value)
        if engine.loader:
            self._connect_loader(m, engine.loader)
        return m

    def _connect_loader(self, m: Module, loader: Loader) -> None:
        m.d.comb += [
            loader.i.payload.byte.eq(self.w_axis_tdata),
            loader.i.payload.last.eq(self.w_axis_tlast),
            loader.i.valid.eq(self.w_axis_tvalid),
            self.w_axis_tready.eq(loader.i.ready),
            self.weights_valid.eq(loader.valid),
            self.weights_checksum.eq(loader.checksum),
            self.update_rejected.eq(loader.rejected),
        ]
