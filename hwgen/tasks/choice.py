"""``--task``: the one that the user names, or the one that the model's file points to."""

from dataclasses import replace

from hwgen.errors import InputError
from hwgen.registry import Registry
from hwgen.tasks.base import Evidence, Task
from hwgen.tasks.classification import Binary, Classification, Multilabel, Segmentation
from hwgen.tasks.regression import Regression

TASKS = Registry[type[Task]]("task", Classification, Binary, Multilabel, Segmentation, Regression)


def choose_task(evidence: Evidence, name: str = "auto") -> Task:
    if name != "auto":
        return _named(evidence, name)
    first, *other = _readings(evidence)
    return replace(first, alternative=other[0]) if other else first


def _readings(evidence: Evidence) -> tuple[Task, ...]:
    """The likelier first."""
    loss, one = evidence.loss, evidence.size == 1
    values, labels = Regression.of(evidence), _labels(evidence)
    classes = _classes(evidence) if evidence.shape[-1] > 1 else None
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
    return Segmentation(shape=evidence.shape) if evidence.has_steps else Classification.of(evidence)


def _labels(evidence: Evidence) -> Task:
    if evidence.has_steps:
        return Segmentation(shape=evidence.shape, threshold=evidence.threshold)
    return (Binary if evidence.size == 1 else Multilabel).of(evidence)


def _named(evidence: Evidence, name: str) -> Task:
    if name not in TASKS:
        raise InputError(f"--task can't be {name!r}. Choose one of auto, {', '.join(TASKS)}.")
    if evidence.activation == "softmax":
        if name != (task := _classes(evidence)).name:
            raise InputError(
                f"This model ends in a softmax over {task.describe()}, so its task is "
                f"{task.name}, not {name}. Leave out --task."
            )
        return task
    kind, size = TASKS[name], evidence.size
    if kind.decides and kind.one_output != (size == 1):
        fitting = "binary or regression" if size == 1 else "one of the other tasks"
        raise InputError(
            f"--task {name} needs {'several outputs' if size == 1 else 'one output'}, and this "
            f"model has {size:,}. Choose {fitting}."
        )
    return kind.of(evidence)
