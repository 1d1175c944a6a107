"""A cost model of a neuromorphic chip: neurons in tiles, tiles on a mesh."""

from hwgen.spiking.tiles.mapping import TileSize, price_spikes

__all__ = ["TileSize", "price_spikes"]
