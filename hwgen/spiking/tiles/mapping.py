"""Maps a spiking network to tiles, and prices its spikes with the constants of Paul et al. 2022."""

from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import NotRequired, TypedDict

import numpy as np

from hwgen.arrays import Floats
from hwgen.errors import InputError
from hwgen.network import Network

SPIKE_PJ = 23.6
HOP_PJ = 3.0


@dataclass(frozen=True)
class TileSize:
    neurons: int = 256
    synapses: int = 65_536

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if not (isinstance(value, Integral) and 1 <= int(value) <= 2**40):
                raise InputError(f"--tile-{name} must be a positive whole number, not {value!r}.")


class Tiles(TypedDict):
    """The chip, and either the mapping with that in layer order beside it, or the ``problem``."""

    neurons: int
    synapses: int
    spike_pj: float
    hop_pj: float
    count: NotRequired[int]
    mesh: NotRequired[list[int]]
    layer_order_count: NotRequired[int]
    layer_order_hops: NotRequired[float]
    problem: NotRequired[str]


class SpikeCost(TypedDict):
    hops: float | None
    energy_pj: float | None
    tiles: Tiles


def price_spikes(network: Network, spikes: Sequence[Floats], size: TileSize) -> SpikeCost:
    """``spikes`` holds each neuron's mean count an inference."""
    from hwgen.spiking.tiles import cutting, mesh  # SciPy is slow to import
    from hwgen.spiking.tiles.bundles import bundle

    capacity = np.array([size.neurons, size.synapses])
    bundles = bundle(network, spikes, capacity)
    chip = Tiles(neurons=size.neurons, synapses=size.synapses, spike_pj=SPIKE_PJ, hop_pj=HOP_PJ)
    if (widest := int(bundles.load[:, 1].max())) > size.synapses:
        problem = f"A neuron has {widest:,} synapses, which no tile holds. Raise --tile-synapses."
        return {"hops": None, "energy_pj": None, "tiles": {**chip, "problem": problem}}
    in_order = cutting.fill_in_order(bundles, capacity)
    places, shape = cutting.best_places(bundles, in_order, capacity)
    hops = mesh.hops(bundles, places, shape)
    return {
        "hops": hops,
        "energy_pj": SPIKE_PJ * float(bundles.spikes.sum()) + HOP_PJ * hops,
        "tiles": {
            **chip,
            "count": len(np.unique(places)),
            "mesh": list(shape),
            "layer_order_count": int(in_order[-1]) + 1,
            "layer_order_hops": mesh.hops(bundles, in_order, mesh.mesh_shape(in_order[-1] + 1)),
        },
    }
