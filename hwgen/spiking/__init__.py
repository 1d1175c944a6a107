"""From a float Graph to a spiking Network."""

from hwgen.spiking.converter import convert, to_rates
from hwgen.spiking.integer import to_network
from hwgen.spiking.options import ENCODERS, SpikingOptions
from hwgen.spiking.rates import RateNetwork, load_rates, save_rates
from hwgen.spiking.study import SpikeStudy, study

__all__ = [
    "ENCODERS",
    "RateNetwork",
    "SpikeStudy",
    "SpikingOptions",
    "convert",
    "load_rates",
    "save_rates",
    "study",
    "to_network",
    "to_rates",
]
