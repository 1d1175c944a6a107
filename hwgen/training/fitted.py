"""A trained network on features, in NumPy."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from hwgen.arrays import Floats, Ints
from hwgen.quantize.schemes import KBit

_ROWS_A_BLOCK = 4096


@dataclass(frozen=True, eq=False)
class Fitted:
    """Kernels and biases in turn, for inputs ``(x - offset) / spread``.

    With ``pointwise``, the first layer is a convolution that reads each feature on its own.
    """

    offset: Floats
    spread: Floats
    parameters: list[Floats]
    pointwise: bool = False
    scheme: KBit | None = None
    stopping: dict[str, Any] | None = None

    def scores(self, x: Floats) -> Floats:
        return 0.5 + 0.5 * np.tanh(self.logits(x) / 2)

    def logits(self, x: Floats) -> Floats:
        starts = range(0, len(x), _ROWS_A_BLOCK)
        return np.concatenate([self._logits(x[start:][:_ROWS_A_BLOCK]) for start in starts])

    def loss(self, x: Floats, y: Ints, kind: str) -> float:
        if kind == "mse":
            return float(np.mean((self.scores(x) - y) ** 2))
        return float(np.mean(np.logaddexp(0, self.logits(x) * (1 - 2 * y))))

    def _logits(self, x: Floats) -> Floats:
        values = (x - self.offset) / self.spread
        values = self.scheme.round_input(values) if self.scheme else values
        values = values.reshape(-1, 1) if self.pointwise else values
        for place in range(0, len(self.parameters), 2):
            if place:
                values = self.scheme.activate(values) if self.scheme else np.maximum(values, 0)
            values = values @ self.parameters[place] + self.parameters[place + 1]
            values = values.reshape(len(x), -1)
        return values[:, 0]


def layer_grid(scheme: KBit, fan_in: int, *, first: bool) -> tuple[float, float]:
    """The reach of a k-bit layer's weights, about four first deviations, and its bias's step."""
    gain = 2.0 ** min(round(math.log2(4 / math.sqrt(fan_in))), 1)
    return gain, gain * scheme.step * (scheme.input_step if first else scheme.step)


def round_parameters(scheme: KBit, latent: list[Floats]) -> list[Floats]:
    """In float32, as the Keras file holds them."""
    rounded = []
    for place, (kernel, bias) in enumerate(zip(latent[::2], latent[1::2], strict=True)):
        gain, step = layer_grid(scheme, len(kernel), first=not place)
        weights = scheme.trained(kernel.astype(np.float64), gain)
        rounded += [weights, np.floor(bias.astype(np.float64) / step + 0.5) * step]
    return [values.astype(np.float32) for values in rounded]
