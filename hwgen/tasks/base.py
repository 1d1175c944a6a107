"""The interface of a task."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np

from hwgen.arrays import Floats, Ints, Shape
from hwgen.errors import InputError
from hwgen.metrics import Metrics
from hwgen.tasks.agreement import Agreement, Comparison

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


@dataclass(frozen=True)
class Prediction:
    """``scores`` has a row an inference, in real units, after a final softmax if there is one.

    ``classes`` has each inference's decisions, in the task's ``decision_shape``.
    """

    scores: Floats
    classes: Ints


@dataclass(frozen=True, kw_only=True)
class Task(ABC):
    """The outputs are ``steps`` rows of ``width`` scores, which ``shape`` lays out.

    With a ``threshold``, each score is a label that is 1 from that value up. Without one, a task
    that ``decides`` takes each row's largest score, the lowest index on a tie. ``alternative``
    is the other reading of a model whose file can't tell between two.
    """

    name: ClassVar[str]
    decides: ClassVar[bool] = True
    one_output: ClassVar[bool] = False
    merit_name: ClassVar[str] = "accuracy"

    shape: Shape
    threshold: float | None = None
    alternative: "Task | None" = None

    @classmethod
    @abstractmethod
    def of(cls, evidence: Evidence) -> "Task":
        """This task for a model's outputs, when ``--task`` names it."""

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def steps(self) -> int:
        return math.prod(self.shape[:-1])

    @property
    def width(self) -> int:
        return self.shape[-1]

    @property
    def readings(self) -> tuple["Task", ...]:
        return (self, self.alternative) if self.alternative else (self,)

    @property
    @abstractmethod
    def noun(self) -> str:
        """What has a name: a class, a label or an output."""

    @property
    @abstractmethod
    def name_count(self) -> int: ...

    @property
    @abstractmethod
    def decision_shape(self) -> Shape: ...

    @abstractmethod
    def describe(self) -> str:
        """Such as "3 classes at each of 16 steps"."""

    @abstractmethod
    def decide(self, scores: Floats) -> Ints: ...

    @abstractmethod
    def agreement(self, exact: Floats, scores: Floats) -> Comparison:
        """How closely the integer network's scores follow the float ones, under this reading."""

    @abstractmethod
    def read_labels(self, y: np.ndarray, count: int, source: str) -> np.ndarray:
        """A user's right answers for ``count`` inputs, checked, in the form of ``metrics``."""

    @abstractmethod
    def baseline(self, labels: np.ndarray) -> Prediction:
        """The best constant answer, once for each input."""

    @abstractmethod
    def metrics(self, labels: np.ndarray, found: Prediction) -> Metrics: ...

    @abstractmethod
    def merit(self, metrics: Metrics) -> float:
        """The one percentage of ``metrics`` that ranks networks. It is called ``merit_name``."""

    @abstractmethod
    def closeness(self, exact: Floats, scores: Floats) -> float:
        """The one percentage of the ``agreement`` that ranks networks. 100 is the float one's."""

    @abstractmethod
    def counts(self, classes: Ints) -> list[int]:
        """How often each class or label was given."""

    @abstractmethod
    def columns(self, outputs: int) -> list[str]:
        """The names of ``cells``, for inferences with that many scores."""

    @abstractmethod
    def cells(self, found: Prediction, names: Sequence[str]) -> Iterator[list[list[object]]]:
        """The rows that ``predict`` writes for each inference."""

    def predict(self, scores: Floats) -> Prediction:
        return Prediction(scores, self.decide(scores))

    def compare(self, exact: Floats, scores: Floats, basis: str = "") -> Agreement:
        """The report's ``agreement``. Whoever knows the tolerance sets ``beyond_tolerance``."""
        other = self.alternative.agreement(exact, scores) if self.alternative else None
        own: Comparison = {"error_pct": None, "per_output": None, **self.agreement(exact, scores)}
        return {**own, "alternative": other, "beyond_tolerance": False, "basis": basis}

    def shown_names(self, names: Sequence[str]) -> list[str]:
        """A bare number gets its noun."""
        return [self.title(k) if name == str(k) else name for k, name in enumerate(names)]

    def title(self, index: int, names: Sequence[str] = ()) -> str:
        """How a message names a class, a label or an output."""
        named = index < len(names) and names[index] != str(index)
        return f"{self.noun} {index} ({names[index]!r})" if named else f"{self.noun} {index}"


def score_columns(count: int) -> list[str]:
    return ["score"] if count == 1 else [f"score_{index}" for index in range(count)]


def score_cells(scores: Sequence[float]) -> list[object]:
    return ["" if math.isnan(score) else score for score in scores]


def has_layout(y: np.ndarray, count: int, shape: Shape) -> bool:
    """Whether ``y`` is ``count`` of ``shape``, flat or not. Axes of length 1 don't matter."""
    core = tuple(length for length in y.shape[1:] if length != 1)
    size = math.prod(shape)
    wanted = tuple(length for length in shape if length != 1), (size,) * (size != 1)
    return y.shape[:1] == (count,) and core in wanted


def check_numeric(y: np.ndarray, source: str, content: str) -> None:
    if y.dtype.kind not in "biuf":
        raise InputError(f"{source} must hold {content}, not {y.dtype}.")


def place(y: np.ndarray, flat_index: int) -> str:
    index = [int(part) for part in np.unravel_index(flat_index, y.shape)]
    return f"index {index[0] if y.size == len(y) else index}"
