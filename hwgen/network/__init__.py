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
    Meaning,
    Multiply,
    Piecewise,
    Pool,
    Recurrent,
    Transpose,
)
from hwgen.network.limits import WeightLimits, linear_layers, weight_limits
from hwgen.network.network import Network
from hwgen.network.spiking import (
    MAX_LAG,
    MAX_STEPS,
    SPIKE,
    CurrentEncoder,
    Encoder,
    IntervalEncoder,
    Neurons,
    SampledEncoder,
    SpikeCounter,
    SpikePool,
    SpikingLayer,
    Synapses,
)

__all__ = [
    "MAX_LAG",
    "MAX_STEPS",
    "SPIKE",
    "TOP",
    "Add",
    "Arithmetic",
    "Concatenate",
    "CurrentEncoder",
    "Encoder",
    "Format",
    "Hardware",
    "IntervalEncoder",
    "Layer",
    "Linear",
    "Meaning",
    "Multiply",
    "Network",
    "Neurons",
    "Piecewise",
    "Pool",
    "Port",
    "Recurrent",
    "SampledEncoder",
    "SpikeCounter",
    "SpikePool",
    "SpikingLayer",
    "Stream",
    "Synapses",
    "Transpose",
    "WeightLimits",
    "linear_layers",
    "load_network",
    "save_network",
    "weight_limits",
]
