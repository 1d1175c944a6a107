"""The integer network and its file format."""

from hwgen.network.file import load_network, save_network
from hwgen.network.formats import Format, Port
from hwgen.network.hardware import TOP, Hardware, Stream
from hwgen.network.layers import (
    Add,
    Arithmetic,
    Concatenate,
    Layer,
    Linear,
    Piecewise,
    Pool,
    Transpose,
)
from hwgen.network.network import Network

__all__ = [
    "TOP",
    "Add",
    "Arithmetic",
    "Concatenate",
    "Format",
    "Hardware",
    "Layer",
    "Linear",
    "Network",
    "Piecewise",
    "Pool",
    "Port",
    "Stream",
    "Transpose",
    "load_network",
    "save_network",
]
