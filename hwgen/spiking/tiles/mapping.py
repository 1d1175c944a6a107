"""Maps a spiking network to tiles, and prices its spikes with the constants of Paul et al. 2022."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import TYPE_CHECKING, Any

import numpy as np

from hwgen.arrays import Floats, Ints
from hwgen.errors import InputError
from hwgen.network import Network

if TYPE_CHECKING:
    from hwgen.spiking.tiles.bundles import Bundles

SPIKE_PJ = 23.6
HOP_PJ = 3.0
# Cuts are tried until they have handled about this many edges.
_EDGE_BUDGET = 400_000
_MOST_TRIES = 12


@dataclass(frozen=True)
class TileSize:
    neurons: int = 256
    synapses: int = 65_536

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if not (isinstance(value, Integral) and 1 <= int(value) <= 2**40):
                raise InputError(f"--tile-{name} must be a positive whole number, not {value!r}.")


def price_spikes(network: Network, spikes: Sequence[Floats], size: TileSize) -> dict[str, Any]:
    """``hops``, ``energy_pj`` and ``tiles`` for the report, from each neuron's mean spikes."""
    from hwgen.spiking.tiles import cutting, mesh  # SciPy is slow to import
    from hwgen.spiking.tiles.bundles import bundle

    capacity = np.array([size.neurons, size.synapses])
    bundles = bundle(network, spikes, capacity)
    chip = {**vars(size), "spike_pj": SPIKE_PJ, "hop_pj": HOP_PJ}
    if (widest := int(bundles.load[:, 1].max())) > size.synapses:
        problem = f"A neuron has {widest:,} synapses, which no tile holds. Raise --tile-synapses."
        return {"hops": None, "energy_pj": None, "tiles": {**chip, "problem": problem}}
    in_order = cutting.fill_in_order(bundles, capacity)
    places, shape = best_places(bundles, in_order, capacity)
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


def best_places(bundles: "Bundles", in_order: Ints, capacity: Ints) -> tuple[Ints, tuple[int, int]]:
    """Each bundle's place, and the mesh's shape. A cut may take a tenth more tiles."""
    from hwgen.spiking.tiles import cutting, mesh

    fewest = int(in_order[-1]) + 1
    cuts = [in_order]
    if fewest > 1 and bundles.targets.nnz and bundles.spikes.any():
        for seed in range(int(np.clip(_EDGE_BUDGET // bundles.targets.nnz, 1, _MOST_TRIES))):
            count = fewest if seed % 2 else min(math.ceil(1.1 * fewest), len(in_order))
            if (tiles := cutting.cut(bundles, capacity, count, seed)) is not None:
                cuts.append(tiles)
    results = []
    for tiles in cuts:
        shape = mesh.mesh_shape(int(tiles.max()) + 1)
        places = cutting.refine(bundles, mesh.place(bundles, tiles, shape), capacity, shape)
        results.append((mesh.place(bundles, places, shape), shape))
    return min(results, key=lambda result: mesh.hops(bundles, *result))
