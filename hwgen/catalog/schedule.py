"""A recipe's tables that say how to train: ``[training]``, ``[augmentation]`` and ``[spiking]``."""

from dataclasses import dataclass
from typing import Annotated, Literal

from hwgen.catalog.fields import Range, Table, check_range
from hwgen.errors import InputError
from hwgen.quantize.schemes import KBit, parse_kbit

_CONSTRAINTS = ("power-of-two", "paper", "none")


@dataclass(frozen=True, kw_only=True)
class Schedule(Table):
    """Each kind of network names the settings that it takes, and may change their defaults.

    ``constraint`` "paper" holds biases to powers of two as well, in the 2^6, 9-bit format. It may
    also name a k-bit scheme, such as "dorefa:4", for weights and activations.

    A class weighs in the loss as its share to the power of minus ``class_weighting``.
    ``patient_balance`` is the like exponent for how often a patient's samples are drawn.
    At the end, class 0's bias moves until its recall in training is ``specificity`` percent.
    """

    epochs: Annotated[int, Range(1, 100_000)]
    batch: Annotated[int, Range(1, 65_536)]
    learning_rate: Annotated[float, Range(1e-9, 1)]
    loss: Literal["cross-entropy", "mse"] = "cross-entropy"
    constraint: str = "power-of-two"
    exponents: Annotated[int, Range(1, 7)] = 7
    pruning: Annotated[float, Range(0, 0.99)] = 0.0  # the share of the weights set to zero
    cosine_decay: bool = True
    staged: bool = True  # without a constraint, whether to keep the stages, for a fair comparison
    weight_decay: Annotated[float, Range(0, 100)] = 0.0
    input_noise: Annotated[float, Range(0, 100)] = 0.0
    dropout: Annotated[float, Range(0, 0.9)] = 0.0
    activation_noise: Annotated[float, Range(0, 10)] = 0.0  # prepares for coarse spike counts
    activity_cost: Annotated[float, Range(0, 100)] = 0.0  # the mean activation's weight in the loss
    label_smoothing: Annotated[float, Range(0, 0.5)] = 0.0
    balanced: bool = False  # whether every class is drawn equally often
    class_weighting: Annotated[float, Range(0, 1)] = 0.0
    patient_balance: Annotated[float, Range(0, 1)] = 0.0
    specificity: Annotated[float | None, Range(1, 99)] = None
    augmentations: Annotated[int, Range(0, 100)] = 0  # altered copies that the data set makes
    restarts: Annotated[int, Range(1, 64)] = 4
    folds: int = 0

    def __post_init__(self) -> None:
        super().__post_init__()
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
class WaveformAugmentation(Table):
    """Random changes to each window in each epoch. ``gain`` and ``noise`` are deviations."""

    label = "augmentation."
    shift: Annotated[float, Range(0, 10_000)] = 0.0  # in samples
    stretch: Annotated[float, Range(0, 0.5)] = 0.0  # a share of the length
    gain: Annotated[float, Range(0, 2)] = 0.0  # of the log amplitude
    noise: Annotated[float, Range(0, 10_000)] = 0.0  # in the inputs' unit
    flip_sign: bool = False


@dataclass(frozen=True, kw_only=True)
class SpectrogramAugmentation(Table):
    """Random changes to each spectrogram in each epoch.

    ``noise_db`` is the greatest level of added noise against the cycle's own, and ``colour_db`` the
    deviation of a smooth frequency response, which simulates another stethoscope.
    """

    label = "augmentation."
    shift: bool = False
    speed: Annotated[float, Range(0, 0.5)] = 0.0  # a share of the length
    pitch: Annotated[float, Range(0, 8)] = 0.0  # in bands
    noise_db: Annotated[float | None, Range(-60, 20)] = None
    colour_db: Annotated[float, Range(0, 20)] = 0.0
    mask: tuple[int, ...] = (0, 0)  # blanks up to so many bands and frames

    def __post_init__(self) -> None:
        super().__post_init__()
        if len(self.mask) != 2 or min(self.mask) < 0:
            raise InputError(f"augmentation.mask must be [bands, frames], not {list(self.mask)}.")


Augmentation = WaveformAugmentation | SpectrogramAugmentation


@dataclass(frozen=True, kw_only=True)
class SpikingSchedule(Table):
    """Fine-tuning through the spikes, once for each of the ``encoders``."""

    label = "spiking."
    encoders: tuple[str, ...] = ()
    steps: Annotated[int, Range(1, 1024)] = 25
    epochs: Annotated[int, Range(1, 100_000)] = 4
    warm_up: Annotated[int, Range(0, 100_000)] = 8
    batch: Annotated[int, Range(1, 65_536)] = 32
    learning_rate: Annotated[float, Range(1e-9, 1)] = 0.02
    target_rate: Annotated[float, Range(0, 1)] = 0.1
    distillation: Annotated[float, Range(0, 1)] = 0.5
