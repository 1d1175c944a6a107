"""``--task``: the one that the user names, or the one that the model's file points to."""

import math
from dataclasses import dataclass, replace
from typing import Literal

from hwgen.arrays import Shape
from hwgen.errors import InputError
from hwgen.tasks.base import Task
from hwgen.tasks.binary import Binary
from hwgen.tasks.classification import Classification
from hwgen.tasks.multilabel import Multilabel
from hwgen.tasks.regression import Regression
from hwgen.tasks.segmentation import Segmentation

TASKS = tuple(task.name for task in (Classification, Binary, Multilabel, Segmentation, Regression))
Loss = Literal["categorical", "binary", "regression"]

# Fewer outputs than this may equal the inputs in number by chance.
_FEWEST_RECONSTRUCTED = 16


@dataclass(frozen=True, kw_only=True)
class Evidence:
    """What a model's file says of its outputs. ``probabilities`` each run from 0 to 1."""

    input_shape: Shape
    shape: Shape
    activation: Literal["softmax", "sigmoid", "other"]
    probabilities: bool
    loss: Loss | None = None

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def has_steps(self) -> bool:
        return self.size > self.shape[-1]

    @property
    def threshold(self) -> float:
        return 0.5 if self.probabilities else 0.0

    @property
    def reconstructs(self) -> bool:
        """Whether the output is shaped like the input, as an autoencoder's is."""
        ends = ([n for n in shape if n != 1] for shape in (self.input_shape, self.shape))
        return self.size >= _FEWEST_RECONSTRUCTED and next(ends) == next(ends)


def choose_task(evidence: Evidence, name: str = "auto") -> Task:
    if name != "auto":
        return _named(evidence, name)
    first, *other = _readings(evidence)
    return replace(first, alternative=other[0]) if other else first


def _readings(evidence: Evidence) -> tuple[Task, ...]:
    """The likelier first."""
    loss, one = evidence.loss, evidence.size == 1
    values, labels, classes = Regression(shape=evidence.shape), _labels(evidence), None
    if evidence.shape[-1] > 1:
        classes = _classes(evidence)
    if classes and (evidence.activation == "softmax" or loss == "categorical"):
        return (classes,)
    if evidence.activation == "sigmoid":
        if loss == "regression":
            return (labels, values) if one else (values, labels)
        if evidence.reconstructs:
            return (labels, values) if evidence.has_steps else (values, labels)
        return (labels, classes) if classes and loss is None else (labels,)
    if loss == "binary":
        return (labels,)
    if loss == "regression" or (evidence.reconstructs and not evidence.has_steps):
        return (values,)
    if classes is None or evidence.reconstructs:
        return values, classes or labels
    return classes, values


def _classes(evidence: Evidence) -> Task:
    if evidence.has_steps:
        return Segmentation(shape=evidence.shape)
    return Classification(shape=(evidence.size,))


def _labels(evidence: Evidence) -> Task:
    if evidence.has_steps:
        return Segmentation(shape=evidence.shape, threshold=evidence.threshold)
    kind = Binary if evidence.size == 1 else Multilabel
    return kind(shape=(evidence.size,), threshold=evidence.threshold)


def _named(evidence: Evidence, name: str) -> Task:
    shape, size = evidence.shape, evidence.size
    if name not in TASKS:
        raise InputError(f"--task can't be {name!r}. Choose one of auto, {', '.join(TASKS)}.")
    if evidence.activation == "softmax":
        if name != (task := _classes(evidence)).name:
            raise InputError(
                f"This model ends in a softmax over {task.describe()}, so its task is "
                f"{task.name}, not {name}. Leave out --task."
            )
        return task
    if name == Regression.name:
        return Regression(shape=shape)
    if (name == Binary.name) != (size == 1):
        fitting = "binary or regression" if size == 1 else "one of the other tasks"
        raise InputError(
            f"--task {name} needs {'several outputs' if size == 1 else 'one output'}, and this "
            f"model has {size:,}. Choose {fitting}."
        )
    if name == Classification.name:
        return Classification(shape=(size,))
    if name != Segmentation.name:
        return _labels(replace(evidence, shape=(size,)))
    if not evidence.has_steps:
        return _labels(replace(evidence, shape=(size, 1)))
    by_label = evidence.activation == "sigmoid" or evidence.loss == "binary"
    if shape[-1] == 1 or (by_label and evidence.loss != "categorical"):
        return _labels(evidence)
    return _classes(evidence)
