"""``network.npz``."""

from pathlib import Path

from hwgen.archive import load_archive, save_archive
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

# Earlier formats only lack some types and optional fields, so they load as they are.
FORMAT_VERSION = 3
_TYPES = (
    Network,
    Port,
    Format,
    Window,
    Piecewise,
    Linear,
    Pool,
    Add,
    Meaning,
    Multiply,
    Recurrent,
    Concatenate,
    Transpose,
    SampledEncoder,
    IntervalEncoder,
    CurrentEncoder,
    Synapses,
    Neurons,
    SpikePool,
    SpikeCounter,
)


def save_network(network: Network, path: Path) -> None:
    save_archive(path, network, kind="network", version=FORMAT_VERSION)


def load_network(path: Path) -> Network:
    network: Network = load_archive(path, _TYPES, kind="network", version=FORMAT_VERSION)
    return network
