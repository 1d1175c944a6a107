"""``recipe.toml``: which network to train on which data, and how to build it."""

import contextlib
import math
import tomllib
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Literal

from hwgen.catalog.cnn import Augmentation, CnnArchitecture, CnnSchedule
from hwgen.catalog.fields import check_range, from_fields
from hwgen.catalog.sound import SoundArchitecture, SoundAugmentation, SoundSchedule
from hwgen.catalog.tuning import Tuning
from hwgen.datasets import MissingData, get_dataset
from hwgen.datasets.icbhi import Icbhi
from hwgen.datasets.signals import SignalDataset
from hwgen.errors import InputError
from hwgen.quantize.schemes import KBit, parse_kbit

RECIPE_FILE = "recipe.toml"
# The first release's recipes and models name no signal chain. These data sets implied one.
IMPLIED_CHAINS = {"apnea-windows": "rhythm", "mitdb": "beats", "apnea-spo2": "oximetry"}
_CONSTRAINTS = ("power-of-two", "paper", "none")


@dataclass(frozen=True, kw_only=True)
class Architecture:
    """ReLU layers of the ``hidden`` widths, then one sigmoid.

    With ``filters``, a convolution of kernel 1 along the features comes first. ``dropout`` follows
    the first layer.
    """

    hidden: tuple[int, ...]
    filters: int = 0
    dropout: float = 0.0
    scaling: Literal["standard", "min-max"] = "standard"

    def __post_init__(self) -> None:
        for width in self.hidden:
            check_range("network.hidden", width, 1, 4096)
        check_range("network.filters", self.filters, 0, 1024)
        check_range("network.dropout", self.dropout, 0, 0.9)


@dataclass(frozen=True, kw_only=True)
class Schedule:
    """``constraint`` "paper" holds biases to powers of two as well, in the 2^6, 9-bit format.

    It may also name a k-bit scheme, such as "dorefa:4", for weights and activations.
    """

    epochs: int
    batch: int
    learning_rate: float
    loss: Literal["cross-entropy", "mse"] = "cross-entropy"
    constraint: str = "power-of-two"
    exponents: int = 7
    pruning: float = 0.0  # the share of the weights that training sets to zero
    cosine_decay: bool = True
    staged: bool = True  # without a constraint, whether to keep the stages, for a fair comparison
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
            ("pruning", 0, 0.99),
            ("weight_decay", 0, 100),
            ("input_noise", 0, 100),
            ("augmentations", 0, 100),
            ("restarts", 1, 64),
        ):
            check_range(name, getattr(self, name), low, high)
        if self.folds:
            check_range("folds, unless 0,", self.folds, 2, 100)
        if self.constraint not in _CONSTRAINTS and self.kbit is None:
            raise InputError(
                f"training.constraint must be {' or '.join(_CONSTRAINTS)}, dorefa:N or mantissa:N, "
                f"not {self.constraint!r}."
            )

    @property
    def kbit(self) -> KBit | None:
        return parse_kbit(self.constraint)

    @property
    def freezes(self) -> bool:
        return self.constraint in ("power-of-two", "paper")


@dataclass(frozen=True, kw_only=True)
class BuildDefaults:
    weights: str | None = None
    act_bits: int | None = None
    sigmoid: str | None = None


@dataclass(frozen=True, kw_only=True)
class SpikingSchedule:
    """Fine-tuning through the spikes, once for each of the ``encoders``."""

    encoders: tuple[str, ...] = ()
    steps: int = 25
    epochs: int = 4
    warm_up: int = 8
    batch: int = 32
    learning_rate: float = 0.02
    target_rate: float = 0.1
    distillation: float = 0.5

    def __post_init__(self) -> None:
        for name, low, high in (
            ("steps", 1, 1024),
            ("epochs", 1, 100_000),
            ("warm_up", 0, 100_000),
            ("batch", 1, 65_536),
            ("learning_rate", 1e-9, 1),
            ("target_rate", 0, 1),
            ("distillation", 0, 1),
        ):
            check_range(f"spiking.{name}", getattr(self, name), low, high)


@dataclass(frozen=True, kw_only=True)
class _BaseRecipe:
    name: str
    description: str
    dataset: str
    split: str
    chain: str | None = None
    seed: int = 0
    seconds_per_inference: float | None = None
    notes: tuple[str, ...] = ()
    tuning: Tuning = field(default_factory=Tuning)
    spiking: SpikingSchedule = field(default_factory=SpikingSchedule)
    build: BuildDefaults = field(default_factory=BuildDefaults)

    def __post_init__(self) -> None:
        get_dataset(self.dataset).check_split(self.split)
        check_range("seed", self.seed, 0, 2**31 - 1)
        if self.seconds_per_inference is not None:
            check_range("seconds_per_inference", self.seconds_per_inference, 1e-9, 1e9)


@dataclass(frozen=True, kw_only=True)
class Recipe(_BaseRecipe):
    """A dense network on a data set of features."""

    network: Architecture
    training: Schedule

    def __post_init__(self) -> None:
        super().__post_init__()
        pruned = self.training.pruning or "pruning" in self.tuning.grid
        if pruned and (self.training.kbit or self.tuning.patience):
            raise InputError(
                "training.pruning goes neither with k-bit weights nor with early stopping. "
                "Leave one of them out."
            )

    @property
    def layers(self) -> tuple[int, ...]:
        filters = (self.network.filters,) if self.network.filters else ()
        return len(get_dataset(self.dataset).feature_names()), *filters, *self.network.hidden, 1

    @property
    def outline(self) -> str:
        if self.network.filters:
            return f"1 conv, 1 pool, {len(self.network.hidden) + 1} dense"
        return "-".join(map(str, self.layers))


@dataclass(frozen=True, kw_only=True)
class CnnRecipe(_BaseRecipe):
    """A convolutional network on a data set of signal windows."""

    network: CnnArchitecture
    training: CnnSchedule
    augmentation: Augmentation = field(default_factory=Augmentation)

    def __post_init__(self) -> None:
        super().__post_init__()
        self.network.check_length(self.signals.samples)

    @property
    def signals(self) -> SignalDataset:
        dataset = get_dataset(self.dataset)
        if not isinstance(dataset, SignalDataset):
            raise InputError(f"{self.dataset} has features, and no signals to convolve.")
        return dataset

    @property
    def layers(self) -> tuple[int, ...]:
        """The number of inputs, each convolution's filters, and the dense layers' widths."""
        return math.prod(self.signals.shape), *self.network.widths, len(self.signals.classes)

    @property
    def outline(self) -> str:
        return str(self.network)


@dataclass(frozen=True, kw_only=True)
class SoundRecipe(_BaseRecipe):
    """A convolutional and recurrent network on a data set of spectrograms."""

    network: SoundArchitecture
    training: SoundSchedule
    augmentation: SoundAugmentation = field(default_factory=SoundAugmentation)

    def __post_init__(self) -> None:
        super().__post_init__()
        self.network.output_size(*self.signals.shape[:2])
        if self.network.lstm and self.spiking.encoders:
            raise InputError("An LSTM has no spiking form. Leave out --spiking.")

    @property
    def signals(self) -> SignalDataset:
        dataset = get_dataset(self.dataset)
        if not isinstance(dataset, Icbhi):
            raise InputError(f"{self.dataset} has no spectrograms.")
        return dataset

    @property
    def layers(self) -> tuple[int, ...]:
        return math.prod(self.signals.shape), *self.network.widths, len(self.signals.classes)

    @property
    def outline(self) -> str:
        return str(self.network)


SignalRecipe = CnnRecipe | SoundRecipe
AnyRecipe = Recipe | CnnRecipe | SoundRecipe


def for_data(recipe: AnyRecipe, data: Path | None) -> AnyRecipe:
    """A recipe for the Bellypatch table also serves a folder of a user's labelled reader logs."""
    if recipe.dataset != "bellypatch":
        return recipe
    with contextlib.suppress(MissingData):
        get_dataset(recipe.dataset).locate(data, "train")
        return recipe
    with contextlib.suppress(MissingData):
        get_dataset("bellypatch-logs").locate(data, "train")
        return replace(recipe, dataset="bellypatch-logs")
    return recipe


def load_recipe(path: Path) -> AnyRecipe:
    """Its data set decides which kind it is."""
    from hwgen.formats.tables import read_text

    text = read_text(path)
    try:
        content = tomllib.loads(text)
        dataset = get_dataset(str(content["dataset"])) if "dataset" in content else None
        if isinstance(dataset, Icbhi):
            return from_fields(SoundRecipe, content)
        if isinstance(dataset, SignalDataset):
            return from_fields(CnnRecipe, content)
        return from_fields(Recipe, content)
    except (ValueError, RecursionError) as error:
        raise InputError(f"Can't use the recipe {path}: {str(error).rstrip('.')}.") from error
