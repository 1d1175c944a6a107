"""What a user can choose about a spiking network."""

import re
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

from hwgen.errors import InputError
from hwgen.network import MAX_STEPS

ENCODERS = ("gaussian", "rate", "isi", "current")
MAPPINGS = ("balanced", "paper")
RESETS = ("subtract", "zero")
POOLS = ("count", "first", "any")
MIN_WEIGHT_BITS, MAX_WEIGHT_BITS = 2, 16
MIN_THRESHOLD, MAX_THRESHOLD = 0.05, 20.0


@dataclass(frozen=True)
class SpikingOptions:
    """``leak`` and ``threshold`` are multiples of the calibrated threshold.

    Without ``reset``, the paper's mapping resets to zero and the balanced one subtracts.
    """

    steps: int = 25
    encoder: str = "gaussian"
    mapping: str = "balanced"
    reset: Any = None
    leak: float = 0.0
    pool: Any = "count"
    threshold: float = 1.0
    weights: str = "fixed:8"

    def __post_init__(self) -> None:
        if self.reset is None:
            object.__setattr__(self, "reset", "zero" if self.mapping == "paper" else "subtract")
        named = {"encoder": ENCODERS, "mapping": MAPPINGS, "reset": RESETS, "pool": POOLS}
        for name, choices in named.items():
            if (value := getattr(self, name)) not in choices:
                listed = f"{', '.join(choices[:-1])} or {choices[-1]}"
                raise InputError(f"--{name} is {listed}, not {value!r}.")
        if not (isinstance(self.steps, Integral) and 1 <= self.steps <= MAX_STEPS):
            raise InputError(f"--steps is a whole number from 1 to {MAX_STEPS}, not {self.steps}.")
        if not (isinstance(self.leak, Real) and 0 <= self.leak < 1):
            raise InputError(
                f"--leak is a share of the threshold, from 0 to below 1, not {self.leak}."
            )
        threshold = self.threshold
        if not (isinstance(threshold, Real) and MIN_THRESHOLD <= threshold <= MAX_THRESHOLD):
            raise InputError(
                f"--threshold is {MIN_THRESHOLD:g} to {MAX_THRESHOLD:g} times the calibrated one, "
                f"not {threshold}."
            )
        object.__setattr__(self, "steps", int(self.steps))
        object.__setattr__(self, "weights", f"fixed:{self.weight_bits}")

    @property
    def weight_bits(self) -> int:
        text = str(self.weights).strip().lower()
        found = re.fullmatch(r"fixed:([0-9]{1,2})", "fixed:8" if text == "auto" else text)
        if not found or not MIN_WEIGHT_BITS <= int(found[1]) <= MAX_WEIGHT_BITS:
            raise InputError(
                f"A spiking PE adds plain integers, so --weights is auto or fixed:N (N from "
                f"{MIN_WEIGHT_BITS} to {MAX_WEIGHT_BITS}), not {self.weights!r}."
            )
        return int(found[1])

    @property
    def initial(self) -> float:
        """Where membranes start, in thresholds. From one half, a count rounds to the nearest."""
        return 0.0 if self.mapping == "paper" else 0.5
