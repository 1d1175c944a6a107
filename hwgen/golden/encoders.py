"""From input codes to the spikes of one time step."""

import numpy as np
from numpy.typing import NDArray

from hwgen.arrays import Ints
from hwgen.network import CurrentEncoder, Encoder, IntervalEncoder, SampledEncoder

Spikes = NDArray[np.bool_]


def encode_step(encoder: Encoder, codes: Ints, step: int) -> Spikes:
    """(batch, spikes) from (batch, inputs)."""
    column, shape = codes[..., np.newaxis], (len(codes), encoder.size)
    if isinstance(encoder, CurrentEncoder):
        return (column >> np.arange(encoder.copies) & 1).astype(bool).reshape(shape)
    seen = (column * np.array([1, -1])[: encoder.copies]).reshape(shape)
    if isinstance(encoder, SampledEncoder):
        address = np.arange(encoder.size) * encoder.input_stride + step * encoder.step_stride
        return seen > encoder.table[address % len(encoder.table)]
    if isinstance(encoder, IntervalEncoder):
        level = np.clip(seen >> encoder.shift, 0, len(encoder.trains) - 1)
        return encoder.trains[level, step].astype(bool)
    raise TypeError(f"No golden model for {type(encoder).__name__}")
