"""Stores a packet in RAM, and takes no other until its result has left."""

from amaranth import Module, Mux, Signal, Value
from amaranth.lib import stream


def receive(
    m: Module,
    i: stream.Interface,
    o: stream.Interface,
    *,
    first: int,
    address_bits: int,
    allowed: Value | int = 1,
) -> tuple[Value, Value]:
    """Drives ``i.ready``. Gives the address for the code on ``i``, and whether it arrives now."""
    receiving, arriving = Signal(init=1), Signal()
    address = Signal(address_bits, init=first, name="input_address")
    m.d.comb += [i.ready.eq(receiving & allowed), arriving.eq(i.valid & i.ready)]
    with m.If(arriving):
        m.d.sync += address.eq(Mux(i.payload.last, first, address + 1))
        m.d.sync += receiving.eq(~i.payload.last)
    with m.If(o.valid & o.ready & o.payload.last):
        m.d.sync += receiving.eq(1)
    return address, arriving
