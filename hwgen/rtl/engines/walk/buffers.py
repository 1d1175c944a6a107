"""The RAM of tensors: where each lies, and how a packet gets there."""

from collections.abc import Sequence

from amaranth import Module, Mux, Signal, Value
from amaranth.lib import stream

from hwgen.network import Network


def place_tensors(network: Network, sizes: Sequence[int]) -> list[int]:
    """Allocation by liveness: tensors that are never alive together share words.

    Gives the address of each tensor but the output, which has a RAM of its own.
    """
    last_read = list(range(len(sizes)))
    for index, layer in enumerate(network.layers):
        for tensor in layer.inputs:
            last_read[tensor] = index + 1
    addresses: dict[int, int] = {}
    for tensor in sorted(range(len(sizes)), key=lambda tensor: -sizes[tensor]):
        rivals = [k for k in addresses if k <= last_read[tensor] and tensor <= last_read[k]]
        address = 0
        for rival in sorted(rivals, key=addresses.__getitem__):
            if address + sizes[tensor] <= addresses[rival]:
                break
            address = max(address, addresses[rival] + sizes[rival])
        addresses[tensor] = address
    return [addresses[tensor] for tensor in range(len(sizes))]


def receive(
    m: Module,
    i: stream.Interface,
    o: stream.Interface,
    *,
    first: int,
    address_bits: int,
    allowed: Value | int = 1,
) -> tuple[Value, Value]:
    """The address for the code on ``i``, and whether it arrives now.

    It drives ``i.ready``, and takes no other packet until this one's result has left on ``o``.
    """
    receiving, arriving = Signal(init=1), Signal()
    address = Signal(address_bits, init=first, name="input_address")
    m.d.comb += [i.ready.eq(receiving & allowed), arriving.eq(i.valid & i.ready)]
    with m.If(arriving):
        m.d.sync += address.eq(Mux(i.payload.last, first, address + 1))
        m.d.sync += receiving.eq(~i.payload.last)
    with m.If(o.valid & o.ready & o.payload.last):
        m.d.sync += receiving.eq(1)
    return address, arriving
