"""The first stage: reads and checks all that a build takes, before any long work."""

import re
from dataclasses import dataclass
from pathlib import Path

from hwgen.errors import InputError
from hwgen.flow.folder import check_destination
from hwgen.flow.forecast import Forecast
from hwgen.flow.held_out import HeldOut, find_labelled, held_out
from hwgen.flow.options import BuildRequest
from hwgen.flow.quantizing import Calibration, load_calibration
from hwgen.flow.source import Source, load_source
from hwgen.flow.system import check_chain
from hwgen.flow.task import name_classes, task_notes, with_task
from hwgen.spiking.spikable import as_classifier
from hwgen.tasks import Task
from hwgen.tools.progress import Progress
from hwgen.verify import find_simulator

_UNSCORED = "So the model was not scored."


@dataclass(frozen=True, kw_only=True)
class Inputs:
    """``held`` is the labelled data to score on, if there is any."""

    source: Source
    task: Task
    class_names: tuple[str, ...]
    destination: Path
    calibration: Calibration
    held: HeldOut | None
    notes: tuple[str, ...]
    warnings: tuple[str, ...]


def read_inputs(request: BuildRequest, forecast: Forecast) -> Inputs:
    weights_file, data, out = (
        None if path is None else Path(path)
        for path in (request.weights_file, request.data, request.out)
    )
    source = with_task(load_source(request.model, weights_file), request.task)
    task = (as_classifier(source.graph) if request.spiking else source.graph).task
    check_chain(source, request)
    destination = out or default_folder(source, request.target)
    check_destination(destination)
    if request.reaches("verify"):
        find_simulator()  # a missing compiler is named before any long work
    class_names = name_classes(source, task, request.class_names)
    forecast.of_model(source.graph)
    calibration = load_calibration(source, request.calibration, request.ignore_columns)
    held, warnings = _find_test_data(source, task, calibration, data, request.progress)
    return Inputs(
        source=source,
        task=task,
        class_names=class_names,
        destination=destination,
        calibration=calibration,
        held=held,
        notes=(
            *task_notes(source.graph, task),
            *calibration.notes,
            *_test_notes(held, calibration),
        ),
        warnings=warnings,
    )


def default_folder(source: Source, suffix: str) -> Path:
    """A live model's name is any text, and must not steer the path."""
    name = re.sub(r"[/\\\x00-\x1f]", "_", source.name)[:60]
    return Path("build", f"{name}-{suffix}")


def _find_test_data(
    source: Source, task: Task, samples: Calibration, data: Path | None, progress: Progress
) -> tuple[HeldOut | None, tuple[str, ...]]:
    """``--data``, else a recipe's test part, else the calibration file's ``y``; and warnings."""
    if data is not None:
        return find_labelled(source.info, source.graph.input_shape, task, data, progress), ()
    if source.info is not None and (held := held_out(source.info, None, progress)):
        return held, ()
    if samples.label_fault is not None:
        return None, (f"{samples.label_fault} {_UNSCORED}",)
    if samples.values is None or samples.labels is None:
        return None, ()
    try:
        labels = task.read_labels(samples.labels, len(samples.values), "The calibration file's y")
    except InputError as error:
        return None, (f"{error} {_UNSCORED}",)
    return HeldOut.of(samples.values, labels, "calibration", "calibration"), ()


def _test_notes(held: HeldOut | None, samples: Calibration) -> tuple[str, ...]:
    if held is None:
        return ()
    if held.origin == "calibration":
        return (
            "The scores are from the calibration samples. The quantiser saw their inputs, and "
            "training may have seen them too. Give --data for a figure on new ones.",
        )
    unused = f"The calibration file's y was not used: the scores are from {held.basis}."
    return *held.notes, *[unused] * (samples.labels is not None)
