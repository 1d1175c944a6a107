"""``recipe.toml``: which network to train on which data, and how to build it."""

import contextlib
import math
import tomllib
from dataclasses import dataclass, field, replace
from itertools import product
from pathlib import Path
from typing import Annotated

from hwgen.arrays import Shape
from hwgen.catalog.architectures import Architecture, architecture_of
from hwgen.catalog.fields import Range, Table, from_fields
from hwgen.catalog.schedule import Augmentation, Schedule, SpectrogramAugmentation, SpikingSchedule
from hwgen.catalog.tuning import Tuning
from hwgen.chain import WINDOWS
from hwgen.datasets import MissingData, SignalDataset, get_dataset
from hwgen.errors import InputError

RECIPE_FILE = "recipe.toml"
# The first release's recipes and models name no signal chain. These data sets implied one.
IMPLIED_CHAINS = {"apnea-windows": "rhythm", "mitdb": "beats", "apnea-spo2": "oximetry"}


@dataclass(frozen=True, kw_only=True)
class BuildDefaults:
    weights: str | None = None
    act_bits: int | None = None
    sigmoid: str | None = None


@dataclass(frozen=True, kw_only=True)
class Recipe(Table):
    """``chain`` names the signal chain that makes the network's inputs on the chip."""

    name: str
    description: str
    dataset: str
    split: str
    chain: str | None = None
    seed: Annotated[int, Range(0, 2**31 - 1)] = 0
    seconds_per_inference: Annotated[float | None, Range(1e-9, 1e9)] = None
    notes: tuple[str, ...] = ()
    network: Architecture
    training: Schedule
    augmentation: Augmentation | None = None
    tuning: Tuning = field(default_factory=Tuning)
    spiking: SpikingSchedule = field(default_factory=SpikingSchedule)
    build: BuildDefaults = field(default_factory=BuildDefaults)

    def __post_init__(self) -> None:
        super().__post_init__()
        dataset, network, schedule = get_dataset(self.dataset), self.network, self.training
        dataset.check_split(self.split)
        network.outline(_input_shape(type(network), self.dataset))
        chains = [name for name in WINDOWS if WINDOWS[name].features == dataset.feature_names()]
        if self.chain not in (None, *chains):
            raise InputError(
                f"The signal chain {self.chain!r} doesn't make the inputs of {self.dataset}. "
                + (f"Name {' or '.join(chains)}." if chains else "Leave out `chain`.")
            )
        for name, value in vars(schedule).items():
            default = network.defaults.get(name, getattr(Schedule, name, None))
            if name not in network.settings and value != default:
                raise InputError(f"training.{name} is not one of {', '.join(network.settings)}.")
        if network.augmentation and self.augmentation is None:
            object.__setattr__(self, "augmentation", network.augmentation())
        if not isinstance(self.augmentation, network.augmentation or type(None)):
            raise InputError("This network can't take that [augmentation]. Leave it out.")
        varies_spectrograms = isinstance(own := self.augmentation, SpectrogramAugmentation)
        if varies_spectrograms and own != SpectrogramAugmentation() and not dataset.sound_window_s:
            raise InputError(f"{self.dataset} has no spectrograms. Leave out [augmentation].")
        if network.reads_windows and schedule.batch < 2:  # for batch normalisation
            raise InputError(f"batch must be from 2 to 65,536, not {schedule.batch}.")
        if network.recurrent and self.spiking.encoders:
            raise InputError("An LSTM has no spiking form. Leave out --spiking.")
        pruned = schedule.pruning or "pruning" in self.tuning.grid
        if pruned and (schedule.kbit or self.tuning.patience):
            raise InputError(
                "training.pruning goes neither with k-bit weights nor with early stopping. "
                "Leave one of them out."
            )

    @property
    def signals(self) -> SignalDataset:
        return _signals(self.dataset)

    @property
    def input_shape(self) -> Shape:
        return _input_shape(type(self.network), self.dataset)

    @property
    def layers(self) -> tuple[int, ...]:
        """The number of inputs, and each layer's filters or units."""
        outputs = len(self.signals.classes) if self.network.reads_windows else 1
        return math.prod(self.input_shape), *self.network.widths, outputs

    @property
    def outline(self) -> str:
        return self.network.outline(self.input_shape)

    @property
    def settings(self) -> dict[str, object]:
        """The keys of ``[training]`` that its network takes, with their values."""
        return {name: getattr(self.training, name) for name in self.network.settings}

    def grid_points(self) -> list["Recipe"]:
        """The recipe with each combination of the grid's values, checked and without repeats."""
        grid, kind = self.tuning.grid, type(self.network)
        tables = (
            self.settings | dict(zip(grid, row, strict=True)) for row in product(*grid.values())
        )
        try:
            schedules = dict.fromkeys(kind.schedule(table) for table in tables)
        except ValueError as error:
            raise InputError(f"Can't search the grid: {str(error).rstrip('.')}.") from error
        return [replace(self, training=schedule) for schedule in schedules]


def _signals(name: str) -> SignalDataset:
    if not isinstance(dataset := get_dataset(name), SignalDataset):
        raise InputError(f"{name} has features, and no signals to convolve.")
    return dataset


def _input_shape(kind: type[Architecture], name: str) -> Shape:
    """Refuses a data set that this kind of network can't read."""
    if kind.reads_windows:
        return _signals(name).shape
    if isinstance(dataset := get_dataset(name), SignalDataset):
        raise InputError(f"{name} has signals, so network.convolutions or stages is missing.")
    return (len(dataset.feature_names()),)


def for_data(recipe: Recipe, data: Path | None) -> Recipe:
    """A recipe for the Bellypatch table also serves a folder of a user's labelled reader logs."""
    for name in ("bellypatch", "bellypatch-logs") if recipe.dataset == "bellypatch" else ():
        with contextlib.suppress(MissingData):
            get_dataset(name).locate(data, "train")
            return replace(recipe, dataset=name)
    return recipe


def load_recipe(path: Path) -> Recipe:
    """The keys of ``[network]`` choose its kind, which says what the other tables may hold."""
    from hwgen.formats.tables import read_text

    text = read_text(path)
    try:
        content = tomllib.loads(text)
        kind = architecture_of(content.get("network"))
        if "dataset" in content:
            _input_shape(kind, str(content["dataset"]))
        for name, table in (("network", kind), ("augmentation", kind.augmentation)):
            if table and name in content:
                content[name] = from_fields(table, content[name], f"{name}.")
        if "training" in content:
            content["training"] = kind.schedule(content["training"], "training.")
        known = [
            key for key in Recipe.__annotations__ if key != "augmentation" or kind.augmentation
        ]
        return from_fields(Recipe, content, only=known)
    except (ValueError, RecursionError) as error:
        raise InputError(f"Can't use the recipe {path}: {str(error).rstrip('.')}.") from error
