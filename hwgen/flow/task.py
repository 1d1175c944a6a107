"""A build's task: settling it, naming its classes, and saying what was assumed."""

from collections.abc import Sequence
from dataclasses import replace

from hwgen.errors import InputError
from hwgen.flow.source import Source
from hwgen.graph import Graph
from hwgen.network import Network
from hwgen.spiking.spikable import as_classifier
from hwgen.tasks import Classification, Task


def with_task(source: Source, name: str) -> Source:
    """The model as ``--task`` reads it. A recipe knows its own task."""
    if source.info is None:
        graph = replace(source.graph, stated_task=name)
        graph.task  # noqa: B018 - refuses a task that the outputs can't have
        return replace(source, graph=graph)
    if name not in ("auto", own := source.graph.task.name):
        raise InputError(f"{source.name} was trained for the task {own}. Leave out --task.")
    return source


def task_of(graph: Graph, network: Network) -> Task:
    """The graph's task, unless the network picks one class among all its outputs.

    Spiking networks do, and so do all with several outputs in design folders of formats 1 and 2.
    """
    if network.steps is not None:
        return as_classifier(graph).task
    task = graph.task
    if network.decision_size is None and task.size > 1 and not isinstance(task, Classification):
        return Classification(shape=(task.size,))
    return task


def name_classes(source: Source, task: Task, given: Sequence[str] | None) -> tuple[str, ...]:
    """The names of the classes, or of the labels or outputs that take their place."""
    count = task.name_count
    if given is None:
        return tuple(source.info.classes if source.info else map(str, range(count)))
    if isinstance(given, str) or len(given) != count:
        nouns = task.noun + ("" if count == 1 else "es" if task.noun == "class" else "s")
        advice = " If that is not its task, give --task." if task.alternative else ""
        raise InputError(
            f"The model has {count} {nouns}, so it needs {count} name{'s' * (count > 1)}: "
            f"{given!r}.{advice}"
        )
    return tuple(map(str, given))


def task_notes(graph: Graph, task: Task) -> list[str]:
    guess = f"The model's file doesn't tell its task. hwgen assumed {task.name} ({task.describe()})"
    if (other := task.alternative) is not None:
        return [
            f"{guess}, and applied the tolerance to {other.name} ({other.describe()}) too. "
            "Name the task with --task."
        ]
    return [f"{guess}, since a spiking design gives one class."] if graph.task.alternative else []
