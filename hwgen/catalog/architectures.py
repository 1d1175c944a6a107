"""The kinds of network that a recipe's ``[network]`` can describe."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Annotated, Any, ClassVar, Literal

from hwgen.arrays import Shape
from hwgen.catalog.fields import Range, Table, check_range, from_fields
from hwgen.catalog.schedule import (
    Augmentation,
    Schedule,
    SpectrogramAugmentation,
    WaveformAugmentation,
)
from hwgen.errors import InputError

_COMMON = ("epochs", "batch", "learning_rate", "weight_decay", "folds")
_STAGES = ("constraint", "exponents", "pruning", "cosine_decay", "staged")
_SIGNALS = (*_COMMON, "dropout", "label_smoothing")
_FLOAT_WEIGHTS = {"constraint": "none", "staged": False, "restarts": 1}


@dataclass(frozen=True, kw_only=True)
class Architecture(Table, ABC):
    """Every kind ends in ReLU layers of the ``hidden`` widths, and an output layer."""

    label = "network."
    settings: ClassVar[tuple[str, ...]]  # the keys of [training] that it takes
    defaults: ClassVar[Mapping[str, Any]] = {}  # where they differ from Schedule's
    augmentation: ClassVar[type[Augmentation] | None] = None
    reads_windows: ClassVar[bool] = True  # or else features

    hidden: Annotated[tuple[int, ...], Range(1, 4096)]

    @classmethod
    def schedule(cls, table: object, where: str = "") -> Schedule:
        """Parses its ``[training]``."""
        given = from_fields(Schedule, table, where, only=cls.settings)
        assert isinstance(table, dict)
        return replace(given, **{key: own for key, own in cls.defaults.items() if key not in table})

    @property
    @abstractmethod
    def widths(self) -> tuple[int, ...]:
        """The filters or units of each layer before the output."""

    @abstractmethod
    def outline(self, shape: Shape) -> str:
        """A few words on the network for inputs of that shape. Refuses a shape that's too small."""

    @property
    def recurrent(self) -> bool:
        return False

    @property
    def has_sigmoid(self) -> bool:
        return self.recurrent or not self.reads_windows

    def check_effect(self) -> None:
        """Refuses a key that the other keys leave without effect."""


@dataclass(frozen=True, kw_only=True)
class Mlp(Architecture):
    """On features, with one sigmoid. ``dropout`` follows the first layer.

    With ``filters``, a convolution of kernel 1 along the features comes first.
    """

    settings = (*_COMMON, *_STAGES, "loss", "input_noise", "augmentations", "restarts")
    reads_windows = False

    filters: Annotated[int, Range(0, 1024)] = 0
    dropout: Annotated[float, Range(0, 0.9)] = 0.0
    scaling: Literal["standard", "min-max"] = "standard"

    @property
    def widths(self) -> tuple[int, ...]:
        return (self.filters, *self.hidden) if self.filters else self.hidden

    def outline(self, shape: Shape) -> str:
        if self.filters:
            return f"1 conv, 1 pool, {len(self.hidden) + 1} dense"
        return "-".join(map(str, (*shape, *self.hidden, 1)))

    def check_effect(self) -> None:
        if self.dropout and not self.widths:
            raise InputError(
                "network.dropout follows a hidden layer, and there is none. Remove it."
            )


@dataclass(frozen=True, kw_only=True)
class Convolution(Table):
    """Along time, the same for every channel. A ReLU follows, and a pool unless it is 1."""

    label = "a convolution's "
    filters: Annotated[int, Range(1, 1024)]
    kernel: Annotated[int, Range(1, 1024)]
    stride: Annotated[int, Range(1, 1024)] = 1
    padding: Literal["same", "valid"] = "same"
    pool: Annotated[int, Range(1, 1024)] = 1
    pooling: Literal["max", "average"] = "max"


@dataclass(frozen=True, kw_only=True)
class Cnn(Architecture):
    """On signal windows, with a softmax."""

    settings = (*_SIGNALS, "activation_noise", "activity_cost", "balanced", "augmentations")
    defaults = _FLOAT_WEIGHTS | {"balanced": True}
    augmentation = WaveformAugmentation

    convolutions: tuple[Convolution, ...]

    @property
    def widths(self) -> tuple[int, ...]:
        return *(layer.filters for layer in self.convolutions), *self.hidden

    def outline(self, shape: Shape) -> str:
        check_range("the number of convolutions", len(self.convolutions), 1, 64)
        length = shape[1]
        for number, layer in enumerate(self.convolutions, 1):
            reach = layer.kernel if layer.padding == "valid" else 1
            if (length := ((length - reach) // layer.stride + 1) // layer.pool) < 1:
                raise InputError(
                    f"Convolution {number} leaves nothing of the {shape[1]} samples. "
                    "Use smaller strides, pools or kernels."
                )
        pools = sum(layer.pool > 1 for layer in self.convolutions)
        return f"{len(self.convolutions)} conv, {pools} pool, {len(self.hidden) + 1} dense"

    def check_effect(self) -> None:
        for number, layer in enumerate(self.convolutions, 1):
            if layer.pool == 1 and layer.pooling != "max":
                raise InputError(
                    f"Convolution {number} has a `pooling`, but no `pool`. Give it one."
                )


@dataclass(frozen=True, kw_only=True)
class Stage(Table):
    """A convolution, batch norm, a max pool and a ReLU. Each pair is (bands, frames)."""

    label = "a stage's "
    filters: Annotated[int, Range(1, 1024)]
    kernel: Annotated[tuple[int, ...], Range(1, 128)] = (3, 3)
    stride: Annotated[tuple[int, ...], Range(1, 128)] = (1, 1)
    pool: Annotated[tuple[int, ...], Range(1, 128)] = (1, 1)
    separable: bool = False  # a depthwise convolution, then one of kernel 1

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in ("kernel", "stride", "pool"):
            if len(pair := getattr(self, name)) != 2:
                raise InputError(f"A stage's {name} must be [bands, frames], not {list(pair)}.")


@dataclass(frozen=True, kw_only=True)
class Crnn(Architecture):
    """On spectrograms: the stages, a bidirectional LSTM, the maximum over time, and a softmax."""

    settings = (*_SIGNALS, "class_weighting", "patient_balance", "specificity")
    defaults = _FLOAT_WEIGHTS
    augmentation = SpectrogramAugmentation

    stages: tuple[Stage, ...]
    lstm: Annotated[int, Range(0, 1024)]  # the units of one direction, or 0 for no LSTM

    @property
    def widths(self) -> tuple[int, ...]:
        recurrent = (2 * self.lstm,) if self.lstm else ()
        return *(stage.filters for stage in self.stages), *recurrent, *self.hidden

    @property
    def recurrent(self) -> bool:
        return self.lstm > 0

    def outline(self, shape: Shape) -> str:
        check_range("the number of stages", len(self.stages), 1, 64)
        self.frames(shape)
        recurrent = "1 bidirectional LSTM, " * self.recurrent
        return f"{len(self.stages)} conv, {recurrent}{len(self.hidden) + 1} dense"

    def frames(self, shape: Shape) -> int:
        """The number that the stages leave of a spectrogram."""
        size = list(shape[:2])
        for number, stage in enumerate(self.stages, 1):
            size = [-(-size[axis] // stage.stride[axis]) // stage.pool[axis] for axis in (0, 1)]
            if not min(size):
                raise InputError(
                    f"Stage {number} leaves nothing of the {shape[0]} bands and {shape[1]} frames. "
                    "Use smaller strides or pools."
                )
        return size[1]


def architecture_of(table: object) -> type[Architecture]:
    keys = table if isinstance(table, dict) else ()
    return Cnn if "convolutions" in keys else Crnn if "stages" in keys or "lstm" in keys else Mlp
