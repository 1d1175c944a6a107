"""What the four tasks share that turn scores into classes or labels."""

from collections.abc import Iterator, Sequence

import numpy as np

from hwgen.arrays import Floats, Ints, Shape
from hwgen.errors import InputError
from hwgen.metrics import UNJUDGED, LabelMetrics, Metrics, classification_metrics, percent
from hwgen.tasks import base
from hwgen.tasks.agreement import ClassAgreement, Comparison
from hwgen.tasks.base import Evidence, Prediction, Task


class Decisions(Task):
    """Each step has ``labels`` decisions, and each decision is one of ``classes``."""

    @classmethod
    def of(cls, evidence: Evidence) -> Task:
        return cls(shape=(evidence.size,), threshold=evidence.threshold)

    @property
    def labels(self) -> int:
        return 1 if self.threshold is None else self.width

    @property
    def classes(self) -> int:
        return self.width if self.threshold is None else 2

    @property
    def noun(self) -> str:
        return "class" if self.labels == 1 else "label"

    @property
    def name_count(self) -> int:
        return self.classes if self.labels == 1 else self.labels

    @property
    def decision_shape(self) -> Shape:
        return self.shape[:-1] if self.labels == 1 else self.shape

    def describe(self) -> str:
        return f"{self.name_count:,} {'classes' if self.labels == 1 else 'labels'}"

    def decide(self, scores: Floats) -> Ints:
        """A spiking network has a score for each class where the float one has a threshold."""
        rows = scores.reshape(len(scores), self.steps, scores.shape[1] // self.steps)
        threshold = self.threshold if rows.shape[2] == self.labels else None
        found = rows.argmax(axis=2) if threshold is None else rows >= threshold
        return found.astype(np.int64).reshape(len(scores), *self.decision_shape)

    def agreement(self, exact: Floats, scores: Floats) -> Comparison:
        """With several labels, ``top1`` is the worst one's."""
        wanted = self.decide(exact).reshape(-1, self.labels)
        same = wanted == self.decide(scores).reshape(wanted.shape)
        if self.labels == 1:
            members = np.bincount(wanted[:, 0], minlength=self.classes)
            kept = np.bincount(wanted[same], minlength=self.classes)
            per_class: list[ClassAgreement] = [
                {"class": index, "samples": int(count), "top1": percent(kept[index], count)}
                for index, count in enumerate(members)
            ]
        else:
            per_class = [
                {
                    "class": index,
                    "samples": len(same),
                    "top1": 100 * float(own.mean()),
                    "positives": int(positive.sum()),
                    "positives_kept": percent(own[positive].sum(), positive.sum()),
                }
                for index, (own, positive) in enumerate(zip(same.T, wanted.T == 1, strict=True))
            ]
        top1 = 100 * float(same.mean(axis=0).min())
        return {"samples": len(exact), "top1": top1, "per_class": per_class}

    def read_labels(self, y: np.ndarray, count: int, source: str) -> Ints:
        content = "class numbers or one-hot rows" if self.labels == 1 else "0 or 1 for each label"
        base.check_numeric(y, source, content)
        if self.labels == 1 and base.has_layout(y, count, (*self.decision_shape, self.classes)):
            rows = y.reshape(count, *self.decision_shape, self.classes)
            if np.isin(rows, (0, 1)).all() and (rows.sum(axis=-1) == 1).all():
                y = rows.argmax(axis=-1)
        if not base.has_layout(y, count, self.decision_shape):
            raise InputError(
                f"{source} has shape {y.shape}. For {self.name} it must hold {content}, "
                f"of shape {(count, *self.decision_shape)}."
            )
        if len(bad := np.flatnonzero(~np.isin(y, np.arange(self.classes)))):
            allowed = f"classes run from 0 to {self.classes - 1}"
            raise InputError(
                f"{source} has {y.flat[bad[0]]} at {base.place(y, int(bad[0]))}. "
                f"The model's {allowed if self.labels == 1 else 'labels are 0 or 1'}."
            )
        return y.reshape(count, *self.decision_shape).astype(np.int64)

    def baseline(self, labels: np.ndarray) -> Prediction:
        commonest = [np.bincount(own).argmax() for own in labels.reshape(-1, self.labels).T]
        classes = np.resize(commonest, labels.shape)
        if self.threshold is None:
            scores = np.eye(self.width)[classes]
        else:
            scores = self.threshold + classes - 0.5
        return Prediction(scores.reshape(len(labels), self.size), classes)

    def metrics(self, labels: np.ndarray, found: Prediction) -> Metrics:
        """Over all decisions. With several labels, ``per_label`` has each one's own."""
        rows = found.scores.reshape(len(labels) * self.steps, -1)
        if rows.shape[1] > self.labels:  # a score for each class
            rows = rows[:, 1:].max(axis=1, keepdims=True) - rows[:, :1]
        wanted, given = labels.reshape(rows.shape), found.classes.reshape(rows.shape)
        overall = classification_metrics(wanted.ravel(), given.ravel(), self.classes, rows.ravel())
        result: Metrics = {**overall}
        if self.labels > 1:
            each: list[LabelMetrics] = [
                {"label": index, **classification_metrics(y, own, 2, score), "roc": None}
                for index, (y, own, score) in enumerate(zip(wanted.T, given.T, rows.T, strict=True))
            ]
            result["per_label"] = each
            # Over the labels that occur. One that is never given has a precision of 0.
            present = [own for own in each if own["sensitivity"] is not None]
            result["macro_recall"] = _mean([own["sensitivity"] for own in present])
            result["macro_precision"] = _mean([own["precision"] for own in present])
            result["macro_f1"] = _mean([own["f1"] for own in present])
            result["mean_recall"] = result["macro_recall"]
        return result

    def merit(self, metrics: Metrics) -> float:
        return metrics["accuracy"] or 0.0

    def closeness(self, exact: Floats, scores: Floats) -> float:
        return self.agreement(exact, scores)["top1"] or 0.0

    def counts(self, classes: Ints) -> list[int]:
        if self.labels > 1:
            return (classes.reshape(-1, self.labels) == 1).sum(axis=0).tolist()
        return np.bincount(classes[classes != UNJUDGED], minlength=self.classes).tolist()

    def columns(self, outputs: int) -> list[str]:
        flags = [f"label_{index}" for index in range(self.labels)] if self.labels > 1 else []
        return ["class", "label", *base.score_columns(outputs // self.steps), *flags]

    def cells(self, found: Prediction, names: Sequence[str]) -> Iterator[list[list[object]]]:
        scores = found.scores.reshape(len(found.scores), self.steps, -1).tolist()
        classes = found.classes.reshape(len(scores), self.steps, self.labels).tolist()
        for steps in zip(classes, scores, strict=True):
            yield [_row(*step, names) for step in zip(*steps, strict=True)]


def _row(decisions: list[int], scores: list[float], names: Sequence[str]) -> list[object]:
    flags: list[object] = list(decisions) if len(decisions) > 1 else []
    if decisions[0] == UNJUDGED:
        return ["", "", *base.score_cells(scores), *[""] * len(flags)]
    if flags:
        given = "; ".join(name for name, flag in zip(names, flags, strict=True) if flag)
        return ["", given, *scores, *flags]
    return [decisions[0], names[decisions[0]], *scores]


def _mean(figures: list[float | None]) -> float | None:
    return sum(figure or 0 for figure in figures) / len(figures) if figures else None
