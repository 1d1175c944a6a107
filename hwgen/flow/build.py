"""A build, from the model to the design folder."""

import inspect
import shutil
import tempfile
import traceback
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, ParamSpec

from hwgen.arrays import Floats
from hwgen.errors import CheckError
from hwgen.flow.checking import Checker
from hwgen.flow.design import Design
from hwgen.flow.engine_choice import engine_candidates
from hwgen.flow.folder import WAVEFORMS, is_design, users_files
from hwgen.flow.forecast import Forecast
from hwgen.flow.generating import generate_rtl
from hwgen.flow.idle_options import idle_options, missed_rate
from hwgen.flow.inputs import Inputs, read_inputs
from hwgen.flow.options import BuildOptions, BuildRequest
from hwgen.flow.quantizing import QuantizedModel, quantize_model
from hwgen.flow.reporting import Outcome, make_report
from hwgen.flow.scoring import missed_tolerance, score_network
from hwgen.flow.source import Source
from hwgen.flow.stimulus import make_stimulus
from hwgen.flow.system import generate_wrapper, signal_chain
from hwgen.flow.writing import write_design
from hwgen.network import Network
from hwgen.tools.background import in_background
from hwgen.tools.progress import Notice, Progress

Parameters = ParamSpec("Parameters")


class BuildFailed(CheckError):
    """The design failed a check. It lies beside the folder that was asked for, as ``design``."""

    def __init__(self, design: Design) -> None:
        super().__init__("\n".join([*design.report["failures"], f"See {design.path}."]))
        self.design = design


class BuildWarning(UserWarning):
    """The design was built, but may not do what its user expects."""


def _with_parameters_of(
    constructor: Callable[Parameters, object],
) -> Callable[[Callable[..., Design]], Callable[Parameters, Design]]:
    """For type checkers, and for ``help()``."""

    def decorate(function: Callable[..., Design]) -> Callable[..., Design]:
        signature = inspect.signature(constructor).replace(return_annotation=Design)
        function.__dict__["__signature__"] = signature
        return function

    return decorate


@_with_parameters_of(BuildRequest)
def build(*arguments: object, **keywords: Any) -> Design:
    """Quantises, generates, verifies and synthesises, as ``hwgen build`` does.

    ``model`` is a shipped name, a path or a live Keras model, and ``calibration`` an array or a
    path. The other keywords are the command's options, with ``_`` for ``-``.
    """
    request = BuildRequest.of(*arguments, **keywords)
    forecast = Forecast(request, partial(_warn_at_once, request.progress))
    inputs = read_inputs(request, forecast)
    quantized = quantize_model(
        inputs.source, inputs.calibration.values, request, request.progress, inputs.class_names
    )
    with tempfile.TemporaryDirectory(prefix="hwgen-") as waveforms:
        outcome = _implement(request, inputs, quantized, forecast, Path(waveforms))
        request.progress("Writing the report")
        design = _write(outcome, forecast.warnings, Path(waveforms))
    for text in outcome.warnings:
        _warn(text)
    return design


def candidates(
    source: Source,
    network: Network,
    real: Floats | None,
    options: BuildOptions,
    waveforms: Path,
    progress: Progress,
    forecast: Forecast | None = None,
) -> Iterator[Checker]:
    """Generates the Verilog of each engine that may fit, the best first, ready to be checked."""
    chain = signal_chain(source, network, options)
    seconds = source.info.seconds_per_inference if source.info else None
    for engine in engine_candidates(network, options):
        if forecast:
            forecast.of_design(network, engine)
        rtl = generate_rtl(network, engine, progress)
        yield Checker(
            network=network,
            rtl=rtl,
            wrapper=generate_wrapper(rtl, network, chain, options, progress),
            stimulus=make_stimulus(source, network, rtl.hardware, real, options),
            options=options,
            seconds_per_inference=1 / options.input_rate if options.input_rate else seconds,
            waveforms=waveforms,
            progress=progress,
        )


def _implement(
    request: BuildRequest,
    inputs: Inputs,
    quantized: QuantizedModel,
    forecast: Forecast,
    waveforms: Path,
) -> Outcome:
    """Checks the first candidate that fits, and scores the network meanwhile."""
    source, network, held = inputs.source, quantized.network, inputs.held
    real, scoring = held.x if held else inputs.calibration.values, None
    score = partial(score_network, source.graph, network, held, tile=request.tile_size())
    for checker in candidates(
        source, network, real, request, waveforms, request.progress, forecast
    ):
        scoring = scoring or in_background(partial(score, checker.stimulus.typical))
        if not (findings := checker.run()).only_lacks_room:
            break
    assert scoring is not None
    scores = scoring.result()
    tested = scores.get("agreement")
    missed = missed_tolerance(inputs.task, inputs.class_names, tested, request, quantized)
    beyond = bool(missed or quantized.agreement["beyond_tolerance"])
    scores["agreement"] = {**(tested or quantized.agreement), "beyond_tolerance": beyond}
    idle = idle_options(
        source, request, quantized, calibrated=inputs.calibration.values is not None
    )
    doubts = [*quantized.warnings, *inputs.warnings, *missed, *idle]
    return Outcome(
        inputs=inputs,
        options=request,
        quantized=quantized,
        rtl=checker.rtl,
        wrapper=checker.wrapper,
        stimulus=checker.stimulus,
        findings=findings,
        scores=scores,
        warnings=[*doubts, *missed_rate(findings, request)],
    )


def _write(outcome: Outcome, forecasts: list[str], waveforms: Path) -> Design:
    """A design that failed a check goes beside the destination, and leaves that as it was."""
    destination, failures = outcome.inputs.destination, outcome.findings.failures
    rejected = destination.resolve().with_name(f"{destination.resolve().name}.failed")
    failures[:] = [
        text.replace(str(waveforms), f"{rejected.name}/{WAVEFORMS}") for text in failures
    ]
    report = make_report(outcome, forecasts)
    write_design(rejected if failures else destination, outcome, report, waveforms)
    if failures:
        raise BuildFailed(Design.load(rejected))
    if is_design(rejected) and not rejected.is_symlink() and not users_files(rejected):
        shutil.rmtree(rejected)
    return Design.load(destination)


def _warn_at_once(progress: Progress, text: str) -> None:
    progress(Notice(text))
    _warn(text)


def _warn(text: str) -> None:
    """Attributed to the line that called ``build``."""
    frames = [frame.f_code for frame, _ in traceback.walk_stack(inspect.currentframe())]
    warnings.warn(text, BuildWarning, stacklevel=frames.index(build.__code__) + 2)
