"""``recipe.toml``: which network to train on which data, and how to build it."""

import tomllib
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

from hwgen.catalog.fields import from_fields
from hwgen.datasets import get_dataset
from hwgen.errors import InputError

RECIPE_FILE = "recipe.toml"


@dataclass(frozen=True, kw_only=True)
class Architecture:
    """ReLU layers of the ``hidden`` widths, then one sigmoid."""

    hidden: tuple[int, ...]
    scaling: Literal["standard", "min-max"] = "standard"

    def __post_init__(self) -> None:
        for width in self.hidden:
            _check_range("network.hidden", width, 1, 4096)


@dataclass(frozen=True, kw_only=True)
class Schedule:
    """``constraint`` "paper" holds biases to powers of two as well, in the 2^6, 9-bit format."""

    epochs: int
    batch: int
    learning_rate: float
    loss: Literal["cross-entropy", "mse"] = "cross-entropy"
    constraint: Literal["power-of-two", "paper", "none"] = "power-of-two"
    exponents: int = 7
    cosine_decay: bool = True
    weight_decay: float = 0.0
    input_noise: float = 0.0
    augmentations: int = 0
    restarts: int = 4
    folds: int = 0

    def __post_init__(self) -> None:
        for name, low, high in (
            ("epochs", 1, 100_000),
            ("batch", 1, 65_536),
            ("learning_rate", 1e-9, 1),
            ("exponents", 1, 7),
            ("weight_decay", 0, 100),
            ("input_noise", 0, 100),
            ("augmentations", 0, 100),
            ("restarts", 1, 64),
        ):
            _check_range(name, getattr(self, name), low, high)
        if self.folds:
            _check_range("folds, unless 0,", self.folds, 2, 100)


@dataclass(frozen=True, kw_only=True)
class BuildDefaults:
    weights: str | None = None
    act_bits: int | None = None
    sigmoid: str | None = None


@dataclass(frozen=True, kw_only=True)
class Recipe:
    name: str
    description: str
    dataset: str
    split: str
    seed: int = 0
    seconds_per_inference: float | None = None
    notes: tuple[str, ...] = ()
    network: Architecture
    training: Schedule
    build: BuildDefaults = field(default_factory=BuildDefaults)

    def __post_init__(self) -> None:
        get_dataset(self.dataset).check_split(self.split)
        _check_range("seed", self.seed, 0, 2**31 - 1)
        if self.seconds_per_inference is not None:
            _check_range("seconds_per_inference", self.seconds_per_inference, 1e-9, 1e9)

    @classmethod
    def load(cls, path: Path) -> "Recipe":
        from hwgen.tables import read_text

        text = read_text(path)
        try:
            return from_fields(cls, tomllib.loads(text))
        except (ValueError, RecursionError) as error:
            raise InputError(f"Can't use the recipe {path}: {str(error).rstrip('.')}.") from error


def _check_range(name: str, value: float, low: float, high: float) -> None:
    if not low <= value <= high:
        raise InputError(f"{name} must be from {low:,} to {high:,}, not {value}.")
