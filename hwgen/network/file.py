"""``network.npz``."""

from pathlib import Path

from hwgen.archive import Schema, load_archive, save_archive
from hwgen.network.formats import Format, Port
from hwgen.network.layers import Layer, Meaning, Piecewise
from hwgen.network.network import Network
from hwgen.network.spiking import Synapses
from hwgen.window import Window

_PARTS = {
    "Network": Network,
    "Port": Port,
    "Format": Format,
    "Window": Window,
    "Piecewise": Piecewise,
    "Meaning": Meaning,
    "Synapses": Synapses,
}


def schema() -> Schema:
    return Schema(kind="network", version=3, types={**_PARTS, **Layer.kinds()})


def save_network(network: Network, path: Path) -> None:
    save_archive(path, network, schema())


def load_network(path: Path) -> Network:
    network: Network = load_archive(path, schema())
    return network
