"""The two kinds of work in a sweep. A task carries all that it needs, and names no file."""

import hashlib
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Literal, TypedDict, cast

import numpy as np

from hwgen import golden
from hwgen.arrays import Floats
from hwgen.commands.explore.cost import estimate_cost
from hwgen.commands.explore.space import Point
from hwgen.commands.explore.validation import Validation
from hwgen.errors import CheckError, InputError
from hwgen.flow.build import candidates
from hwgen.flow.folder import VERILOG
from hwgen.flow.options import BuildOptions
from hwgen.flow.quantizing import QuantizedModel, quantize_model
from hwgen.flow.source import Source
from hwgen.rtl import EngineOptions
from hwgen.rtl.engines import ENGINES
from hwgen.tools.cache import digest, fingerprint
from hwgen.tools.progress import silent
from hwgen.verify.activity import observe

Stage = Literal["estimate", "build"]


class Result(TypedDict, total=False):
    """A point's estimate or build, as JSON."""

    # Of either
    luts: float
    latency_cycles: float
    energy_nj: float
    # Of an estimate
    fits: bool
    accuracy: float
    sensitivity: float | None
    f1: float | None
    network: str
    warnings: list[str]
    # Of a build
    flip_flops: float
    brams: float
    vectors: int
    verilog_sha256: str
    # All that a failure has. It is transient if another try could succeed.
    error: str
    transient: bool


_MODEL_FILES = (".npz", ".keras", ".json")
_MOST_SIMULATED = 750


@dataclass(frozen=True, eq=False, kw_only=True)
class Subject:
    """What all points share. ``files`` are those of the model's folder, if it has one."""

    source: Source
    files: dict[str, bytes] | None
    calibration: Floats | None
    validation: Validation
    options: BuildOptions

    @classmethod
    def of(
        cls, source: Source, calibration: Floats | None, checks: Validation, options: BuildOptions
    ) -> "Subject":
        files = None
        if source.folder is not None:
            paths = (p for p in sorted(source.folder.iterdir()) if p.suffix in _MODEL_FILES)
            files = {path.name: path.read_bytes() for path in paths if path.is_file()}
        source = replace(source, folder=None)
        return cls(
            source=source, files=files, calibration=calibration, validation=checks, options=options
        )

    @cached_property
    def key(self) -> str:
        files = [part for entry in (self.files or {}).items() for part in entry]
        samples = (self.calibration, self.validation.x, self.validation.y, self.validation.real)
        return digest(fingerprint(self.source.graph), *files, *samples, self.options)

    def unpack(self, folder: Path) -> Source:
        if self.files is None:
            return self.source
        folder.mkdir()
        for name, content in self.files.items():
            (folder / name).write_bytes(content)
        return replace(self.source, folder=folder)


@dataclass(frozen=True)
class Task:
    """One job for a worker: points that share a Network, to estimate or to build."""

    stage: Stage
    points: tuple[Point, ...]


def perform(subject: Subject, task: Task, scratch: Path) -> list[Result]:
    """A result for each point."""
    source = subject.unpack(scratch / "model")
    try:
        options = task.points[0].options(subject.options)
        quantized = quantize_model(source, subject.calibration, options, silent)
        if task.stage == "build":
            return [_build(subject, source, quantized, options, scratch)]
    except Exception as error:
        return [failure(error)] * len(task.points)
    return _estimate(subject, quantized, task.points)


def failure(error: BaseException) -> Result:
    if isinstance(error, InputError | CheckError):
        return {"error": str(error)}
    return {"error": f"{type(error).__name__}: {error}", "transient": True}


def _estimate(
    subject: Subject, quantized: QuantizedModel, points: tuple[Point, ...]
) -> list[Result]:
    network, validation, common = quantized.network, subject.validation, subject.options
    codes = golden.encode(network, validation.x)
    figures = validation.figures(golden.decode(network, golden.run(network, codes)))
    warnings = list(quantized.warnings)
    shared: Result = {**figures, "network": fingerprint(network), "warnings": warnings}
    activity, results = observe(network, codes), []
    for point in points:
        options = EngineOptions(
            engine=point.engine,
            pes=point["pes"],
            target=common.target,
            clock_mhz=common.clock_mhz,
            portable=common.portable,
            reload=ENGINES[point.engine].reloads and common.reload is not False,
        )
        try:
            results.append(shared | cast(Result, asdict(estimate_cost(network, options, activity))))
        except Exception as error:
            results.append(failure(error))
    return results


def _build(
    subject: Subject,
    source: Source,
    quantized: QuantizedModel,
    options: BuildOptions,
    scratch: Path,
) -> Result:
    """The stages of ``hwgen build``, on validation samples where that takes the test part."""
    network, x = quantized.network, subject.validation.x
    rows = np.linspace(0, len(x) - 1, min(len(x), _MOST_SIMULATED)).astype(np.int64)
    real = x[rows] if subject.validation.real else None
    waveforms = scratch / "waveforms"
    waveforms.mkdir()
    for checker in candidates(source, network, real, options, waveforms, silent):
        if not (findings := checker.run()).only_lacks_room:
            break
    if findings.failures:
        text = " ".join(findings.failures)
        raise CheckError(text.replace(str(waveforms), "the folder of its own `hwgen build`"))
    assert findings.verification and findings.synthesis and findings.power
    assert findings.verification["mean_cycles"] is not None
    return {
        "luts": findings.synthesis.resources["luts_placed"],
        "latency_cycles": findings.verification["mean_cycles"],
        "energy_nj": findings.power.report["energy_per_inference_nj"],
        "flip_flops": findings.synthesis.resources["flip_flops"],
        "brams": findings.synthesis.resources["brams"],
        "vectors": findings.verification["vectors"],
        "verilog_sha256": hashlib.sha256((checker.rtl.folder / VERILOG).read_bytes()).hexdigest(),
    }
