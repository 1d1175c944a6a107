"""From a float Graph to an integer Network."""

from hwgen.quantize.quantizer import Quantized, quantize
from hwgen.quantize.samples import sample_range
from hwgen.quantize.schemes import parse_scheme

__all__ = ["Quantized", "parse_scheme", "quantize", "sample_range"]
