"""What a board's answers mean where the design's task is not one class an inference."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from hwgen import golden
from hwgen.flow.design import Design

_MOST_SHOWN = 8


def gives_one_class(design: Design) -> bool:
    return design.monitor is not None or (design.task.decides and not design.task.decision_shape)


def reading(design: Design, codes: Sequence[int]) -> dict[str, Any]:
    """``scores`` in real units, and the ``decisions`` in the task's shape, or None without any."""
    if not codes:
        return {"scores": None, "decisions": None}
    outputs, task = np.array([codes]), design.task
    decisions = None
    if task.decides:
        decisions = golden.classify(design.network, outputs).reshape(task.decision_shape).tolist()
    return {"scores": golden.decode(design.network, outputs)[0].tolist(), "decisions": decisions}


def count_decisions(design: Design, readings: Sequence[dict[str, Any]]) -> list[int]:
    """How often each label, or each class of a step, was given."""
    made = [each["decisions"] for each in readings if each["decisions"] is not None]
    return design.task.counts(np.array(made, np.int64))


def in_words(design: Design, codes: Sequence[int]) -> str:
    found, task = reading(design, codes), design.task
    if not task.decides:
        shown = ", ".join(f"{value:.4g}" for value in found["scores"][:_MOST_SHOWN])
        return shown + ", …" * (task.size > _MOST_SHOWN)
    counts = zip(design.class_names, count_decisions(design, [found]), strict=True)
    parts = [
        name if task.steps == 1 else f"{name} at {count} of {task.steps} steps"
        for name, count in counts
        if count
    ]
    return ", ".join(parts) or "no label"
