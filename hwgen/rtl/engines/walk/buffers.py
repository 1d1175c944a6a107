"""Memory allocation by liveness: tensors that are never alive together share words of one RAM."""

from collections.abc import Sequence

from hwgen.network import Network


def place_tensors(network: Network, sizes: Sequence[int]) -> list[int]:
    """The address of each tensor but the output, which has a RAM of its own."""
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
