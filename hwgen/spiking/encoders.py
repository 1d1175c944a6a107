"""The four encoders: their codes, their stored tables, and the rates that they give."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from statistics import NormalDist

import numpy as np

from hwgen import golden
from hwgen.arrays import Floats, Ints, Shape
from hwgen.golden.network import port_codes
from hwgen.network import CurrentEncoder, Encoder, Format, IntervalEncoder, Port, SampledEncoder

QUANTILES = 128
# Strides through the sorted quantiles. By the golden ratio, any run of steps covers them evenly, so
# a count errs by about half a spike where independent draws would err by sqrt(steps) / 2.
STEP_STRIDE = 79
# Near sqrt(2) - 1 of them, so that neighbouring inputs err in different directions.
INPUT_STRIDE = 53
CURRENT_BITS = 6
_CODES_A_SIGMA = 32
_TRAIN_BITS = 5
_PROBABILITIES = (np.arange(QUANTILES) + 0.5) / QUANTILES


@dataclass(frozen=True, eq=False, kw_only=True)
class Encoding:
    """An encoder for any number of steps. ``shape`` is the input's, as the first layer reads it.

    The port's scale holds the gain. ``v_down`` and ``v_up`` are the Gaussian encoder's, in standard
    deviations of its samples.
    """

    kind: str
    port: Port
    shape: Shape
    v_down: float = 0.0
    v_up: float = 0.0

    @property
    def copies(self) -> int:
        """Rates for each input. The bit planes of ``current`` count as one, of either sign."""
        return 2 if self.port.format.signed and self.kind != "current" else 1

    @property
    def size(self) -> int:
        return math.prod(self.shape) * self.copies

    @property
    def plane_weights(self) -> Ints:
        """What each bit of a code is worth."""
        worth = 1 << np.arange(self.port.format.bits)
        worth[-1] *= -1 if self.port.format.signed else 1
        return worth

    def layer(self, steps: int) -> Encoder:
        format = self.port.format
        copies = format.bits if self.kind == "current" else self.copies
        shape = (*self.shape[:-1], self.shape[-1] * copies)

        def make(cls: Callable[..., Encoder], **own: object) -> Encoder:
            return cls(name="encoder", inputs=(0,), shape=shape, copies=copies, **own)

        if self.kind == "current":
            return make(CurrentEncoder)
        if self.kind == "isi":
            return make(IntervalEncoder, trains=_trains(steps), shift=0)
        quantiles = sample_table(self.kind, format, (self.v_up + self.v_down) / 2)
        # Both copies meet the same sample, so their spikes cancel exactly on an input at rest.
        table = np.repeat(quantiles[np.arange(QUANTILES) * INPUT_STRIDE % QUANTILES], copies)
        stride = STEP_STRIDE * pow(INPUT_STRIDE, -1, QUANTILES) % QUANTILES * copies
        return make(SampledEncoder, kind=self.kind, table=table, input_stride=1, step_stride=stride)

    def mean_rates(self, x: Floats) -> Floats:
        """(samples, size), over very many steps."""
        mean = (self.v_up + self.v_down) / 2
        rates = code_rates(self.kind, self.port.format, mean, port_codes(self.port, x))
        return rates.reshape(len(x), self.size).astype(np.float32)

    def drive(self, x: Floats, steps: int) -> np.ndarray:
        """(steps, samples, size): the spikes, or for ``current`` what its planes add up to."""
        if self.kind == "current":
            return np.broadcast_to(self.mean_rates(x), (steps, len(x), self.size))
        layer, codes = self.layer(steps), port_codes(self.port, x)
        return np.stack([golden.encode_step(layer, codes, step) for step in range(steps)])


def code_format(kind: str, signed: bool) -> Format:
    bits = {"gaussian": 8, "rate": 8, "isi": _TRAIN_BITS + signed, "current": CURRENT_BITS}
    return Format(bits[kind], signed)


def codes_a_unit(kind: str, format: Format) -> int:
    """The code of one standard deviation, or for the linear encoders that of rate 1."""
    if kind == "current":
        return 1 << (CURRENT_BITS - 1)
    return _CODES_A_SIGMA if kind == "gaussian" else format.high


@lru_cache(maxsize=256)
def sample_table(kind: str, format: Format, mean: float) -> Ints:
    """Evenly spaced quantiles. A whole code exceeds a sample just if it exceeds its floor."""
    samples = _PROBABILITIES
    if kind == "gaussian":
        samples = np.array([NormalDist(mean).inv_cdf(p) for p in _PROBABILITIES])
    return np.floor(samples * codes_a_unit(kind, format)).astype(np.int64)


def code_rates(kind: str, format: Format, mean: float, codes: Ints) -> Floats:
    """Each code's rates, with the copies on a new last axis."""
    if kind == "current":
        return codes[..., np.newaxis] / codes_a_unit(kind, format)
    seen = codes[..., np.newaxis] * np.array([1, -1])[: 1 + format.signed]
    if kind == "isi":
        return np.clip(seen / format.high, 0, 1)
    return np.searchsorted(sample_table(kind, format, mean), seen) / QUANTILES


def _trains(steps: int) -> Ints:
    """Evenly spaced spikes: the higher the level, the shorter their interval."""
    top = (1 << _TRAIN_BITS) - 1
    sent = (2 * np.outer(np.arange(top + 1), np.arange(steps + 1)) + top) // (2 * top)
    return np.diff(sent, axis=1).astype(np.int64)
