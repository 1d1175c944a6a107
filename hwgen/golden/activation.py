"""Rounding, saturation and activations."""

import numpy as np

from hwgen.arrays import Ints
from hwgen.network import Arithmetic, Format, Piecewise


def round_shift(sums: Ints, shift: Ints) -> Ints:
    return (sums + ((1 << shift) >> 1)) >> shift


def saturate(values: Ints, format: Format) -> Ints:
    return np.clip(values, format.low, format.high)


def piecewise(codes: Ints, curve: Piecewise) -> Ints:
    argument = codes if curve.mirror is None else np.abs(codes)
    segment = np.searchsorted(np.array(curve.breaks, dtype=np.int64), argument, side="right")
    line = np.array(curve.slopes)[segment] * argument + np.array(curve.offsets)[segment]
    values = line >> curve.shift
    return values if curve.mirror is None else np.where(codes < 0, curve.mirror - values, values)


def narrow(sums: Ints, layer: Arithmetic) -> Ints:
    """Requantisation: output codes from exact sums that have the channel on their last axis."""
    values = round_shift(sums, layer.shift)
    if layer.activation is not None:
        values = piecewise(saturate(values, layer.activation.input), layer.activation)
    return saturate(values, layer.format)
