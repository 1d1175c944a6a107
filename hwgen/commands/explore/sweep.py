"""A sweep, from the model to its folder."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

from hwgen.commands.explore.choosing import Entry, challengers, correct_estimates, front_runners
from hwgen.commands.explore.cluster import cluster_runner
from hwgen.commands.explore.journal import Journal, check_folder, claim_folder
from hwgen.commands.explore.options import DEFAULT_BUILDS, Limits, Space
from hwgen.commands.explore.record import make_record, shared_words, write_record
from hwgen.commands.explore.running import Runner, local_runner
from hwgen.commands.explore.space import Point, plan_points
from hwgen.commands.explore.tasks import Result, Stage, Subject, Task
from hwgen.commands.explore.validation import Validation, load_validation
from hwgen.errors import InputError
from hwgen.flow.inputs import default_folder
from hwgen.flow.options import BuildOptions
from hwgen.flow.quantizing import check_range_is_open, load_calibration
from hwgen.flow.source import load_source
from hwgen.flow.task import task_notes, with_task
from hwgen.report.schema import SweepRecord
from hwgen.tools.progress import Progress, silent
from hwgen.verify import find_simulator

# Fixed, so that the outcome doesn't depend on the number of cores.
_CHALLENGERS_A_ROUND = 2


def explore(
    model: str | Path,
    *,
    out: Path | None = None,
    space: Space | None = None,
    points: int | None = None,
    limits: Limits | None = None,
    builds: int = DEFAULT_BUILDS,
    options: BuildOptions | None = None,
    calibration: Path | None = None,
    ignore_columns: Sequence[str] = (),
    weights_file: Path | None = None,
    validation: Path | None = None,
    data: Path | None = None,
    samples: int | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress = silent,
) -> SweepRecord:
    """What ``hwgen explore`` does. It returns the content of ``sweep.json``.

    ``options`` holds what all points share, such as the task, the target and the clock.
    """
    options, limits = options or BuildOptions(), limits or Limits()
    _check_usage(limits, builds, jobs, scheduler)
    source = with_task(load_source(model, weights_file), options.task)
    folder = out or default_folder(source, f"{options.target}-sweep")
    check_folder(folder)
    planned, notes = plan_points(space or {}, source, options, points)
    given = load_calibration(source, calibration, ignore_columns)
    check_range_is_open(source, given.values, options)
    if builds and scheduler is None:
        find_simulator()  # a missing compiler is named before any long work
    files = {"weights_file": weights_file, "calibration": calibration, "data": data}
    words = shared_words(model, source, options, files | {"ignore_columns": ignore_columns})

    with local_runner(jobs) if scheduler is None else cluster_runner(scheduler) as runner:
        checks = load_validation(
            source,
            file=validation,
            data=data,
            calibration=given.values,
            options=options,
            rows=samples,
            progress=progress,
        )
        _check_limits(limits, checks)
        subject = Subject.of(source, given.values, checks, options)
        with claim_folder(folder):
            sweep = Sweep(subject, Journal(folder, subject.key), runner, progress)
            entries = sweep.run(planned, limits, builds)
            progress("Writing the page")
            notes += task_notes(source.graph, source.graph.task)
            notes += [*given.notes, *(source.info.notes if source.info else ())]
            record = make_record(
                subject, entries, limits, words, notes, folder=folder, reused=sweep.reused
            )
            write_record(folder, record)
    return record


class Sweep:
    """Estimates and builds points, unless the journal has the result. ``reused`` counts those."""

    def __init__(
        self, subject: Subject, journal: Journal, runner: Runner, progress: Progress = silent
    ) -> None:
        self._subject, self._journal = subject, journal
        self._runner, self._progress = runner, progress
        self.reused = 0

    def run(self, points: Sequence[Point], limits: Limits, builds: int) -> list[Entry]:
        estimates = self._results("estimate", points)
        entries = [Entry(k, point, estimates[point]) for k, point in enumerate(points, 1)]
        baseline = self._subject.validation.majority
        self._build(front_runners(entries, limits, builds, baseline), entries)
        # Measurements may have overturned the ranking, or put the likely pick over a limit.
        while limits and (
            rivals := challengers(entries, limits)[: min(builds, _CHALLENGERS_A_ROUND)]
        ):
            self._build(rivals, entries)
            builds -= len(rivals)
        return entries

    def _build(self, chosen: Sequence[Entry], entries: Sequence[Entry]) -> None:
        results = self._results("build", [entry.point for entry in chosen])
        for entry in chosen:
            entry.built = results[entry.point]
        correct_estimates(entries)

    def _results(self, stage: Stage, points: Sequence[Point]) -> dict[Point, Result]:
        results = {p: found for p in points if (found := self._journal.read(stage, p))}
        self.reused += len(results)
        groups = defaultdict(list)
        for point in points:
            if point not in results:
                groups[point.network if stage == "estimate" else point].append(point)

        def tell() -> None:
            done = "Estimated" if stage == "estimate" else "Built"
            self._progress(f"{done} {len(results):,} of {len(points):,} points")

        if points:
            tell()
        tasks = [Task(stage, tuple(group)) for group in groups.values()]
        for task, outcomes in self._runner(self._subject, tasks):
            for point, result in zip(task.points, outcomes, strict=True):
                self._journal.write(stage, point, result)
                results[point] = result
            tell()
        return results


def _check_limits(limits: Limits, validation: Validation) -> None:
    figures = validation.figures(validation.exact)
    for name in (name for name in limits.floors if name != "accuracy"):
        if not validation.task.decides:
            raise InputError(
                f"--min-{name} needs classes, and this model's task is regression. "
                f"--min-accuracy limits its {validation.metric}."
            )
        if figures["sensitivity"] is None:
            raise InputError(f"--min-{name} needs validation samples that are not of class 0.")


def _check_usage(limits: Limits, builds: int, jobs: int | None, scheduler: str | None) -> None:
    if builds < 0:
        raise InputError(f"--builds can't be negative, as {builds} is.")
    if limits and not builds:
        raise InputError("A point is picked on measured figures, so --builds must be at least 1.")
    if jobs is not None and scheduler is not None:
        raise InputError("A cluster's workers set its --jobs. Leave one of the two options out.")
