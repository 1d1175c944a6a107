"""The tasks that decide: one class, yes or no, several labels, and any of these at each step."""

from collections.abc import Iterator, Sequence

import numpy as np

from hwgen.metrics import Metrics, percent
from hwgen.tasks.base import Evidence, Prediction, Task
from hwgen.tasks.decisions import Decisions


class Classification(Decisions):
    """One score a class. The largest wins."""

    name = "classification"

    @classmethod
    def of(cls, evidence: Evidence) -> Task:
        return cls(shape=(evidence.size,))


class Binary(Decisions):
    """The class is 1 from one half up for a probability, and from zero up for a logit."""

    name = "binary"
    one_output = True

    def describe(self) -> str:
        return f"class 1 from {self.threshold:g} up"


class Multilabel(Decisions):
    """One probability or logit a label. Each holds or not on its own."""

    name = "multilabel"

    def describe(self) -> str:
        return f"{self.width:,} labels, each 1 from {self.threshold:g} up"


class Segmentation(Decisions):
    """A class, or labels, at each step or pixel. The last axis has one step's scores."""

    name = "segmentation"

    @classmethod
    def of(cls, evidence: Evidence) -> Task:
        shape = evidence.shape if evidence.has_steps else (evidence.size, 1)
        by_label = evidence.activation == "sigmoid" or evidence.loss == "binary"
        labels = shape[-1] == 1 or (by_label and evidence.loss != "categorical")
        return cls(shape=shape, threshold=evidence.threshold if labels else None)

    def describe(self) -> str:
        return f"{super().describe()} at each of {self.steps:,} steps"

    def metrics(self, labels: np.ndarray, found: Prediction) -> Metrics:
        """Dice is each class's or label's over all steps. Its mean leaves out class 0."""
        result = super().metrics(labels, found)
        if self.labels > 1:
            each = counted = [own["f1"] for own in result["per_label"]]
        else:
            confusion = np.array(result["confusion"])
            sizes = confusion.sum(axis=0) + confusion.sum(axis=1)
            each = list(map(percent, 2 * confusion.diagonal(), sizes))
            counted = each[1:]
        known = [dice for dice in counted if dice is not None]
        return result | {"dice": sum(known) / len(known) if known else None, "class_dice": each}

    def columns(self, outputs: int) -> list[str]:
        return [*super().columns(outputs), "step"]

    def cells(self, found: Prediction, names: Sequence[str]) -> Iterator[list[list[object]]]:
        for rows in super().cells(found, names):
            yield [[*row, step] for step, row in enumerate(rows)]
