"""The record of a training, as ``model.json`` holds it. Accuracies and recalls are percentages."""

from typing import NotRequired, TypedDict


class CrossValidation(TypedDict):
    """``standard_error`` is that between folds, and ``repeat_error`` that between repeats."""

    folds: int
    accuracy: float
    mean_recall: float
    standard_error: float
    by_fold: list[float]
    segment_accuracy: NotRequired[float]
    repeats: NotRequired[int]
    repeat_error: NotRequired[float]
    by_repeat: NotRequired[list[float]]


class GridPoint(TypedDict):
    """It also has the other keys of its CrossValidation, unless it diverged."""

    settings: dict[str, object]
    accuracy: float | None
    mean_recall: float | None
    standard_error: float | None


class GridSearch(TypedDict):
    criterion: str
    folds: int
    best: int
    points: list[GridPoint]


class StoppingRecord(TypedDict):
    patience: int
    best_epoch: int
    last_epoch: int
    stopped: bool
    loss: float


class SpikingRecord(TypedDict):
    """It also has the other keys of the recipe's ``[spiking]``."""

    encoders: list[str]
    steps: int
    samples: int


class TrainingRecord(TypedDict):
    """``settings`` repeats the recipe's ``[training]``. A stored record may lack keys."""

    samples: int
    counts: dict[str, int]
    notes: list[str]
    majority_accuracy: float
    accuracy: float
    weights: int
    zero_weights: int
    early_stopping: StoppingRecord | None
    cross_validation: CrossValidation | None
    grid: GridSearch | None
    settings: dict[str, object]
    versions: dict[str, str]
    spiking: SpikingRecord | None
    patient: NotRequired[str]  # the one that `hwgen tune` tuned it for
