"""Bit-exact NumPy models. Shares no arithmetic with ``rtl``, so that agreement means something."""

from hwgen.golden.activation import narrow, piecewise, round_shift, saturate
from hwgen.golden.layers import layer_sums, run_layer
from hwgen.golden.network import classify, decode, encode, run, trace

__all__ = [
    "classify",
    "decode",
    "encode",
    "layer_sums",
    "narrow",
    "piecewise",
    "round_shift",
    "run",
    "run_layer",
    "saturate",
    "trace",
]
