"""Graph partitioning: which bundle goes into which tile."""

import math

import numpy as np
import pymetis
from scipy import sparse

from hwgen.arrays import Ints
from hwgen.spiking.tiles import mesh
from hwgen.spiking.tiles.bundles import Bundles

_WEIGHT_UNITS = 1024
_MOST_TO_REFINE = 4000
_SWEEPS = 6
# Cuts are tried until they have handled about this many edges.
_EDGE_BUDGET = 400_000
_MOST_TRIES = 12


def fill_in_order(bundles: Bundles, capacity: Ints) -> Ints:
    tiles, tile, used = [], 0, np.zeros(2, np.int64)
    for load in bundles.load:
        if np.any(used + load > capacity):
            tile, used = tile + 1, np.zeros(2, np.int64)
        used += load
        tiles.append(tile)
    return np.array(tiles, np.int64)


def cut(bundles: Bundles, capacity: Ints, count: int, seed: int) -> Ints | None:
    """METIS's cut into ``count`` tiles, or None if they can't be made to hold it."""
    # A spike pays once for a tile, however many targets lie there, so its edges share its weight.
    shares = bundles.spikes / np.maximum(bundles.targets.sum(axis=1), 1)
    flows = bundles.targets.multiply(shares[:, np.newaxis] * _WEIGHT_UNITS / shares.max() + 1)
    graph = sparse.csr_array(flows + flows.T).astype(np.int64)
    sizes = np.ceil((bundles.load / capacity).max(axis=1) * _WEIGHT_UNITS).astype(np.int64)
    slack = int(1000 * (count * _WEIGHT_UNITS / sizes.sum() - 1))
    _, parts = pymetis.part_graph(
        count,
        pymetis.CSRAdjacency(graph.indptr.astype(np.int64), graph.indices.astype(np.int64)),
        vweights=sizes,
        eweights=graph.data,
        recursive=False,
        options=pymetis.Options(seed=seed, ufactor=int(np.clip(slack, 1, 500))),
    )
    return _relieve(bundles, graph, np.array(parts, np.int64), capacity, count)


def _used(bundles: Bundles, tiles: Ints, count: int) -> Ints:
    used = np.zeros((count, 2), np.int64)
    np.add.at(used, tiles, bundles.load)
    return used


def _relieve(
    bundles: Bundles, graph: sparse.csr_array, tiles: Ints, capacity: Ints, count: int
) -> Ints | None:
    """METIS only aims at balance. An overfull tile gives up the bundles least tied to it."""
    used = _used(bundles, tiles, count)
    for tile in np.flatnonzero((used > capacity).any(axis=1)):
        while np.any(used[tile] > capacity):
            members = np.flatnonzero(tiles == tile)
            edges = graph[members].tocoo()
            ties = np.zeros((len(members), count))
            np.add.at(ties, (edges.row, tiles[edges.col]), edges.data)
            fits = (used + bundles.load[members, np.newaxis] <= capacity).all(axis=2)
            if not fits.any():
                return None
            gains = np.where(fits, ties - ties[:, [tile]], -np.inf)
            member, target = np.unravel_index(gains.argmax(), gains.shape)
            tiles[members[member]] = target
            used = _used(bundles, tiles, count)
    return tiles


def refine(bundles: Bundles, places: Ints, capacity: Ints, shape: tuple[int, int]) -> Ints:
    """Moves single bundles to wherever they save hops, which the cut only approximates."""
    if len(places) > _MOST_TO_REFINE:
        return places
    places, apart = places.copy(), mesh.distances(shape)
    used = _used(bundles, places, len(apart))
    reached = mesh.reach(bundles, places, len(apart)).toarray()
    incoming = sparse.csc_array(bundles.targets)
    sources = np.split(incoming.indices, incoming.indptr[1:-1])
    for _ in range(_SWEEPS):
        before = places.copy()
        for index, (load, feeding) in enumerate(zip(bundles.load, sources, strict=True)):
            used[places[index]] -= load
            reached[feeding, places[index]] -= 1
            cost = bundles.spikes[index] * (apart @ (reached[index] > 0))
            cost += bundles.spikes[feeding] @ (apart[places[feeding]] * (reached[feeding] == 0))
            cost[(used + load > capacity).any(axis=1)] = np.inf
            if cost.min() < cost[places[index]]:
                places[index] = cost.argmin()
            used[places[index]] += load
            reached[feeding, places[index]] += 1
        if np.array_equal(before, places):
            break
    return places


def best_places(bundles: Bundles, in_order: Ints, capacity: Ints) -> tuple[Ints, tuple[int, int]]:
    """Each bundle's place, and the mesh's shape. A cut may take a tenth more tiles."""
    fewest = int(in_order[-1]) + 1
    cuts = [in_order]
    if fewest > 1 and bundles.targets.nnz and bundles.spikes.any():
        for seed in range(int(np.clip(_EDGE_BUDGET // bundles.targets.nnz, 1, _MOST_TRIES))):
            count = fewest if seed % 2 else min(math.ceil(1.1 * fewest), len(in_order))
            if (tiles := cut(bundles, capacity, count, seed)) is not None:
                cuts.append(tiles)
    results = []
    for tiles in cuts:
        shape = mesh.mesh_shape(int(tiles.max()) + 1)
        places = refine(bundles, mesh.place(bundles, tiles, shape), capacity, shape)
        results.append((mesh.place(bundles, places, shape), shape))
    return min(results, key=lambda result: mesh.hops(bundles, *result))
