"""Bit-exact NumPy models. Shares no arithmetic with ``rtl``, so that agreement means something."""

from hwgen.golden.layers import (
    cell_steps,
    convolve,
    layer_sums,
    narrow,
    piecewise,
    round_shift,
    run_layer,
    saturate,
)
from hwgen.golden.network import (
    classify,
    decode,
    encode,
    read_user_words,
    run,
    saturated,
    trace,
    user_words,
)
from hwgen.golden.spiking import SpikingRun, encode_step, is_decided, run_spiking, spike_steps

__all__ = [
    "SpikingRun",
    "cell_steps",
    "classify",
    "convolve",
    "decode",
    "encode",
    "encode_step",
    "is_decided",
    "layer_sums",
    "narrow",
    "piecewise",
    "read_user_words",
    "round_shift",
    "run",
    "run_layer",
    "run_spiking",
    "saturate",
    "saturated",
    "spike_steps",
    "trace",
    "user_words",
]
