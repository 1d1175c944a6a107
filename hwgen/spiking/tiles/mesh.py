"""Tiles on a mesh, and how far spikes travel there."""

import math

import numpy as np
from scipy import optimize, sparse

from hwgen.arrays import Floats, Ints
from hwgen.spiking.tiles.bundles import Bundles

# The assignment solver is cubic in the tiles, and trying every swap worse.
_MOST_TO_PLACE = 1024
_MOST_TO_SWAP = 36


def mesh_shape(tiles: int) -> tuple[int, int]:
    columns = math.isqrt(tiles - 1) + 1
    return -(-tiles // columns), columns


def distances(shape: tuple[int, int]) -> Ints:
    """Hops between the mesh's places, row by row."""
    rows, columns = np.indices(shape).reshape(2, -1)
    return np.abs(rows[:, None] - rows) + np.abs(columns[:, None] - columns)


def reach(bundles: Bundles, tiles: Ints, count: int) -> sparse.csr_array:
    """For each bundle, how many of its targets each tile holds."""
    return bundles.targets @ _membership(tiles, count)


def traffic(bundles: Bundles, tiles: Ints, count: int) -> sparse.csr_array:
    """Spikes from tile to tile. A spike is sent once to each tile that holds a target."""
    sent = reach(bundles, tiles, count).sign().multiply(bundles.spikes[:, np.newaxis])
    return _membership(tiles, count).T @ sent


def hops(bundles: Bundles, places: Ints, shape: tuple[int, int]) -> float:
    flows = traffic(bundles, places, math.prod(shape)).tocoo()
    apart = np.abs(np.subtract(np.divmod(flows.row, shape[1]), np.divmod(flows.col, shape[1])))
    return float(flows.data @ apart.sum(axis=0))


def place(bundles: Bundles, tiles: Ints, shape: tuple[int, int]) -> Ints:
    """Each bundle's place, by quadratic assignment: busy pairs of tiles lie close together."""
    count = math.prod(shape)
    if not 2 < count <= _MOST_TO_PLACE:
        return tiles
    flows: Floats = traffic(bundles, tiles, count).toarray()
    apart, options = distances(shape), {"rng": np.random.default_rng(0)}
    order = optimize.quadratic_assignment(flows, apart, options=options).col_ind
    if count <= _MOST_TO_SWAP:
        guess = {**options, "partial_guess": np.stack([np.arange(count), order], axis=1)}
        order = optimize.quadratic_assignment(flows, apart, "2opt", guess).col_ind
    return min((order[tiles], tiles), key=lambda places: hops(bundles, places, shape))


def _membership(tiles: Ints, count: int) -> sparse.csr_array:
    ones = np.ones(len(tiles), np.int64)
    return sparse.csr_array((ones, (np.arange(len(tiles)), tiles)), shape=(len(tiles), count))
