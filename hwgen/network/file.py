"""``network.npz``."""

from pathlib import Path

from hwgen.archive import Schema, load_archive, save_archive
from hwgen.network.formats import Format, Port
from hwgen.network.layers import (
    Add,
    Concatenate,
    Linear,
    Meaning,
    Multiply,
    Piecewise,
    Pool,
    Transpose,
)
from hwgen.network.network import Network
from hwgen.network.recurrent import Recurrent
from hwgen.network.spiking import (
    CurrentEncoder,
    IntervalEncoder,
    Neurons,
    SampledEncoder,
    SpikeCounter,
    SpikePool,
    Synapses,
)
from hwgen.window import Window

SCHEMA = Schema(
    kind="network",
    version=3,
    types={
        "Network": Network,
        "Port": Port,
        "Format": Format,
        "Window": Window,
        "Piecewise": Piecewise,
        "Linear": Linear,
        "Pool": Pool,
        "Add": Add,
        "Meaning": Meaning,
        "Multiply": Multiply,
        "Recurrent": Recurrent,
        "Concatenate": Concatenate,
        "Transpose": Transpose,
        "SampledEncoder": SampledEncoder,
        "IntervalEncoder": IntervalEncoder,
        "CurrentEncoder": CurrentEncoder,
        "Synapses": Synapses,
        "Neurons": Neurons,
        "SpikePool": SpikePool,
        "SpikeCounter": SpikeCounter,
    },
)


def save_network(network: Network, path: Path) -> None:
    save_archive(path, network, SCHEMA)


def load_network(path: Path) -> Network:
    network: Network = load_archive(path, SCHEMA)
    return network
