"""Post-training quantisation, from a float Graph to an integer Network.

``analysis`` plans and calibrates, ``schemes`` are the grids of weights, ``rounding`` puts weights
on them, ``lower`` builds the layers, and ``search`` chooses each layer's scheme and width.
"""

from hwgen.quantize.analysis.criterion import plausible_count
from hwgen.quantize.analysis.samples import affordable, check_samples, sample_range
from hwgen.quantize.lower.curves import (
    SIGMOID_FORMS,
    fraction_bits,
    output_format,
    sigmoid_curve,
    tanh_curve,
)
from hwgen.quantize.quantizer import MAX_ACT_BITS, MIN_ACT_BITS, Quantized, quantize
from hwgen.quantize.refit import refit
from hwgen.quantize.schemes import parse_scheme, round_to_log
from hwgen.quantize.summary import LayerSummary

__all__ = [
    "MAX_ACT_BITS",
    "MIN_ACT_BITS",
    "SIGMOID_FORMS",
    "LayerSummary",
    "Quantized",
    "affordable",
    "check_samples",
    "fraction_bits",
    "output_format",
    "parse_scheme",
    "plausible_count",
    "quantize",
    "refit",
    "round_to_log",
    "sample_range",
    "sigmoid_curve",
    "tanh_curve",
]
