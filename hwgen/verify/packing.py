"""Codes to beats and back. A beat is a row of bytes, the lowest first."""

from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from hwgen.arrays import Ints
from hwgen.network import Format, Stream

Bytes = NDArray[np.uint8]
_Codes = TypeVar("_Codes", int, Ints)


def pack(stream: Stream, codes: Ints) -> Bytes:
    """(packets, size) codes as (packets, beats, bytes): each extended, the last beat padded."""
    lanes = np.zeros((len(codes), stream.beats * stream.lanes), "<i4")
    lanes[:, : stream.size] = codes.astype("<i4")
    lane_bytes = lanes.view(np.uint8).reshape(*lanes.shape, 4)[..., : stream.lane_bits // 8]
    return lane_bytes.reshape(len(codes), stream.beats, stream.data_bits // 8)


def unpack(stream: Stream, beats: Bytes) -> Ints:
    """The (packets, size) codes in ``beats``, read from as many bits as the format has."""
    lanes = np.zeros((len(beats), stream.beats * stream.lanes, 4), np.uint8)
    lanes[..., : stream.lane_bits // 8] = beats.reshape(*lanes.shape[:2], stream.lane_bits // 8)
    return low_bits(lanes.view("<u4")[:, : stream.size, 0].astype(np.int64), stream.format)


def low_bits(values: _Codes, form: Format) -> _Codes:
    """The codes that the low bits of ``values`` spell."""
    return ((values - form.low) & ((1 << form.bits) - 1)) + form.low
