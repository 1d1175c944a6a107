"""From input codes to the spikes of one time step."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from hwgen.arrays import Ints
from hwgen.network import CurrentEncoder, Encoder, IntervalEncoder, SampledEncoder
from hwgen.rules import Rules

Spikes = NDArray[np.bool_]
ENCODERS = Rules[Callable[..., np.ndarray]]("the golden encoders", over=Encoder)


def encode_step(encoder: Encoder, codes: Ints, step: int) -> Spikes:
    """(batch, spikes) from (batch, inputs)."""
    return ENCODERS[encoder](encoder, codes, step).astype(bool, copy=False)


@ENCODERS(CurrentEncoder)
def _current(encoder: CurrentEncoder, codes: Ints, step: int) -> Ints:
    planes = codes[..., np.newaxis] >> np.arange(encoder.copies) & 1
    return planes.reshape(len(codes), encoder.size)


@ENCODERS(SampledEncoder)
def _sampled(encoder: SampledEncoder, codes: Ints, step: int) -> Spikes:
    address = np.arange(encoder.size) * encoder.input_stride + step * encoder.step_stride
    return _copies(encoder, codes) > encoder.table[address % len(encoder.table)]


@ENCODERS(IntervalEncoder)
def _interval(encoder: IntervalEncoder, codes: Ints, step: int) -> Ints:
    level = np.clip(_copies(encoder, codes) >> encoder.shift, 0, len(encoder.trains) - 1)
    return encoder.trains[level, step]


def _copies(encoder: Encoder, codes: Ints) -> Ints:
    signed = codes[..., np.newaxis] * np.array([1, -1])[: encoder.copies]
    return signed.reshape(len(codes), encoder.size)
