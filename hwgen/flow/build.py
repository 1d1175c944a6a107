"""A build, from the model to the design folder."""

import inspect
import os
import re
import shutil
import tempfile
import warnings
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from hwgen.errors import CheckError
from hwgen.flow.checking import Checker
from hwgen.flow.design import Design
from hwgen.flow.engine_choice import engine_candidates
from hwgen.flow.folder import WAVEFORMS, check_destination, is_design, users_files
from hwgen.flow.forecast import Forecast
from hwgen.flow.generating import generate_rtl
from hwgen.flow.idle_options import idle_options, missed_rate
from hwgen.flow.options import BuildOptions
from hwgen.flow.quantizing import load_calibration, quantize_model
from hwgen.flow.reporting import Outcome, make_report
from hwgen.flow.scoring import score_network
from hwgen.flow.source import DEFAULT_MODEL, load_source
from hwgen.flow.stimulus import make_stimulus
from hwgen.flow.system import check_front_end, front_end, generate_outer
from hwgen.flow.task import name_classes, task_notes, with_task
from hwgen.flow.testing import find_test_data, missed_tolerance
from hwgen.flow.writing import write_design
from hwgen.spiking.spikable import as_classifier
from hwgen.tools.background import in_background
from hwgen.tools.progress import Notice, Progress, silent
from hwgen.verify import find_simulator

PathLike = str | os.PathLike[str]


class BuildFailed(CheckError):
    """The design failed a check. It lies beside the folder that was asked for, as ``design``."""

    def __init__(self, design: Design) -> None:
        super().__init__("\n".join([*design.report["failures"], f"See {design.path}."]))
        self.design = design


class BuildWarning(UserWarning):
    """The design was built, but may not do what its user expects."""


def build(
    model: object = DEFAULT_MODEL,
    *,
    out: PathLike | None = None,
    calibration: object = None,
    ignore_columns: Sequence[str] = (),
    weights_file: PathLike | None = None,
    class_names: Sequence[str] | None = None,
    data: PathLike | None = None,
    progress: Progress = silent,
    **options: Any,
) -> Design:
    """Quantises, generates, verifies and synthesises, as ``hwgen build`` does.

    ``model`` is a shipped name, a path or a live Keras model, and ``calibration`` an array or a
    path. The other options are those of the command, with ``_`` for ``-``: see ``BuildOptions``.
    """
    if options.get("target", "") is None:
        del options["target"]
    settings = BuildOptions.of(options, list(inspect.signature(build).parameters))
    settings.check_target(options.get("target", settings.target))
    source = load_source(model, None if weights_file is None else Path(weights_file))
    source = with_task(source, settings.task)
    task = (as_classifier(source.graph) if settings.spiking else source.graph).task
    check_front_end(source, settings)
    destination = Path(out) if out is not None else _default_folder(source.name, settings.target)
    check_destination(destination)
    if settings.reaches("verify"):
        find_simulator()  # a missing compiler is named before any long work
    names = name_classes(source, task, class_names)

    def warn_now(text: str) -> None:
        progress(Notice(text))
        warnings.warn(text, BuildWarning, stacklevel=5)

    forecast = Forecast(settings, warn_now)
    forecast.of_model(source.graph)
    samples = load_calibration(source, calibration, ignore_columns)
    test = find_test_data(source, task, samples, None if data is None else Path(data), progress)
    quantized = quantize_model(source, samples.values, settings, progress, names)
    held = test.held
    network, real = quantized.network, held.x if held else samples.values
    spec = front_end(source, network, settings)
    seconds = source.info.seconds_per_inference if source.info else None

    scores = None
    with tempfile.TemporaryDirectory(prefix="hwgen-") as scratch:
        for engine in engine_candidates(network, settings):
            forecast.of_design(network, engine)
            rtl = generate_rtl(network, engine, progress)
            outer = generate_outer(rtl, network, spec, settings, progress)
            stimulus = make_stimulus(source, network, rtl.hardware, real, settings)
            scores = scores or in_background(
                partial(
                    score_network,
                    source.graph,
                    network,
                    held,
                    stimulus.typical,
                    settings.tile_size(),
                )
            )
            findings = Checker(
                network=network,
                rtl=rtl,
                stimulus=stimulus,
                options=settings,
                seconds_per_inference=1 / settings.input_rate if settings.input_rate else seconds,
                waveforms=Path(scratch),
                progress=progress,
                outer=outer,
            ).run()
            if not findings.only_lacks_room:
                break

        progress("Writing the report")
        rejected = destination.resolve().with_name(f"{destination.resolve().name}.failed")
        waveforms = f"{rejected.name}/{WAVEFORMS}"
        findings.failures = [text.replace(scratch, waveforms) for text in findings.failures]
        assert scores is not None
        measured = scores.result()
        agreement = measured.agreement if test.is_independent else None
        missed = missed_tolerance(task, names, agreement, settings, quantized)
        beyond = bool(missed or quantized.agreement.get("beyond_tolerance"))
        agreement = (agreement or quantized.agreement) | {"beyond_tolerance": beyond}
        doubts = [
            *quantized.warnings,
            *test.warnings,
            *missed,
            *idle_options(source, settings, quantized, calibrated=samples.values is not None),
            *missed_rate(findings, settings),
        ]
        outcome = Outcome(
            source=source,
            class_names=names,
            options=settings,
            quantized=quantized,
            task=task,
            notes=(*task_notes(source.graph, task), *samples.notes, *test.notes),
            warnings=(*forecast.warnings, *doubts),
            rtl=rtl,
            stimulus=stimulus,
            findings=findings,
            outer=outer,
            scores=replace(measured, agreement=agreement),
        )
        folder = rejected if findings.failures else destination
        write_design(folder, outcome, make_report(outcome), Path(scratch))

    if findings.failures:
        raise BuildFailed(Design.load(rejected))
    if is_design(rejected) and not rejected.is_symlink() and not users_files(rejected):
        shutil.rmtree(rejected)
    for text in doubts:
        warnings.warn(text, BuildWarning, stacklevel=2)
    return Design.load(destination)


def _default_folder(model: str, target: str) -> Path:
    """A live model's name is any text, and must not steer the path."""
    name = re.sub(r"[/\\\x00-\x1f]", "_", model)[:60]
    return Path("build", f"{name}-{target}")
