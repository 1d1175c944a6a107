"""The labelled data that a build scores its design on, and what that data shows."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hwgen.errors import InputError
from hwgen.flow.held_out import HeldOut, find_labelled, held_out
from hwgen.flow.options import BuildOptions
from hwgen.flow.quantizing import DEFAULT_TOLERANCE, Calibration, QuantizedModel
from hwgen.flow.source import Source
from hwgen.quantize import plausible_count
from hwgen.tasks import Task
from hwgen.tools.progress import Progress
from hwgen.wording import listed

_UNSCORED = "So the model was not scored."


@dataclass(frozen=True, kw_only=True)
class Testing:
    held: HeldOut | None = None
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    @property
    def is_independent(self) -> bool:
        """Whether the quantiser saw none of it."""
        return self.held is not None and self.held.origin != "calibration"


def find_test_data(
    source: Source, task: Task, samples: Calibration, data: Path | None, progress: Progress
) -> Testing:
    """``--data``, or else a recipe's held-out recordings, or else the calibration file's ``y``."""
    held = None
    if data is not None:
        held = find_labelled(source.info, source.graph.input_shape, task, data, progress)
    elif source.info is not None:
        held = held_out(source.info, None, progress)
    if held is not None:
        unused = f"The calibration file's y was not used: the scores are from {held.basis}."
        return Testing(held=held, notes=(*held.notes, *[unused] * (samples.labels is not None)))
    if samples.label_fault is not None:
        return Testing(warnings=(f"{samples.label_fault} {_UNSCORED}",))
    if samples.values is None or samples.labels is None:
        return Testing()
    try:
        labels = task.read_labels(samples.labels, len(samples.values), "The calibration file's y")
    except InputError as error:
        return Testing(warnings=(f"{error} {_UNSCORED}",))
    note = (
        "The scores are from the calibration samples. The quantiser saw their inputs, and training "
        "may have seen them too. Give --data for a figure on new ones."
    )
    held = HeldOut.of(samples.values, labels, "calibration", origin="calibration")
    return Testing(held=held, notes=(note,))


def missed_tolerance(
    task: Task,
    names: Sequence[str],
    agreement: dict[str, Any] | None,
    options: BuildOptions,
    quantized: QuantizedModel,
) -> list[str]:
    """A warning where new data is clearly beyond the tolerance that the search aimed at."""
    searched = quantized.scheme == "auto" and not options.spiking
    if agreement is None or not searched:
        return []
    tolerance = DEFAULT_TOLERANCE if options.tolerance is None else options.tolerance
    beyond = [
        f"{task.title(own['class'], names)} changes in {100 - own['top1']:.3g}%"
        for own in agreement["per_class"]
        if own["samples"] and _is_clearly_above(100 - own["top1"], tolerance, own["samples"])
    ]
    beyond += [
        f"{task.title(own['class'], names)} is lost in {100 - own['positives_kept']:.3g}%"
        for own in agreement["per_class"]
        if own.get("positives")
        and _is_clearly_above(100 - own["positives_kept"], tolerance, own["positives"])
    ]
    beyond += [
        f"{task.title(own['output'], names)} errs by {own['error_pct']:.3g}% of its spread"
        for own in agreement["per_output"] or ()
        if own["error_pct"] > 2 * tolerance and agreement["samples"] > 1
    ]
    if not beyond:
        return []
    return [
        f"On {agreement['basis']}, the integer network misses the tolerance of {tolerance:g}%: "
        f"{listed(beyond)}. Give --calibration samples like those, from the training data."
    ]


def _is_clearly_above(found_pct: float, allowed_pct: float, samples: int) -> bool:
    return samples * found_pct / 100 > plausible_count(samples * allowed_pct / 100) + 1
