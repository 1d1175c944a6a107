"""The two kinds of work in a sweep. A task carries all that it needs, and names no file."""

import hashlib
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Literal

import numpy as np

from hwgen import golden
from hwgen.arrays import Floats
from hwgen.commands.explore.activity import observe
from hwgen.commands.explore.cost import estimate_cost
from hwgen.commands.explore.space import Point
from hwgen.commands.explore.validation import Validation
from hwgen.errors import CheckError, InputError
from hwgen.flow.checking import Checker
from hwgen.flow.engine_choice import engine_candidates
from hwgen.flow.folder import VERILOG
from hwgen.flow.generating import generate_rtl
from hwgen.flow.options import BuildOptions
from hwgen.flow.quantizing import QuantizedModel, quantize_model
from hwgen.flow.source import Source
from hwgen.flow.stimulus import make_stimulus
from hwgen.rtl import EngineOptions
from hwgen.tools.cache import digest, fingerprint
from hwgen.tools.progress import silent

Stage = Literal["estimate", "build"]
# JSON-ready. A failure has only ``error``, and ``transient`` if another try could succeed.
Result = dict[str, Any]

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
    """Its points share a Network."""

    stage: Stage
    points: tuple[Point, ...]


def perform(subject: Subject, task: Task, scratch: Path) -> list[Result]:
    """A result for each point."""
    source = subject.unpack(scratch / "model")
    try:
        options = task.points[0].options(subject.options)
        quantized = quantize_model(source, subject.calibration, options, silent)
    except Exception as error:
        return [failure(error)] * len(task.points)
    if task.stage == "estimate":
        return _estimate(subject, quantized, task.points)
    try:
        return [_build(subject, source, quantized, options, scratch)]
    except Exception as error:
        return [failure(error)]


def failure(error: BaseException) -> Result:
    if isinstance(error, InputError | CheckError):
        return {"error": str(error)}
    return {"error": f"{type(error).__name__}: {error}", "transient": True}


def _estimate(
    subject: Subject, quantized: QuantizedModel, points: tuple[Point, ...]
) -> list[Result]:
    network, validation, common = quantized.network, subject.validation, subject.options
    codes = golden.encode(network, validation.x)
    shared = {
        **validation.figures(golden.decode(network, golden.run(network, codes))),
        "network": fingerprint(network),
        "warnings": list(quantized.warnings),
    }
    activity, results = observe(network, codes), []
    for point in points:
        engine: Any = point.engine
        options = EngineOptions(
            engine=engine,
            pes=point.pes,
            target=common.target,
            clock_mhz=common.clock_mhz,
            portable=common.portable,
            reload=engine == "folded" and common.reload is not False,
        )
        try:
            results.append(shared | asdict(estimate_cost(network, options, activity)))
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
    for engine in engine_candidates(network, options):
        rtl = generate_rtl(network, engine, silent)
        findings = Checker(
            network=network,
            rtl=rtl,
            stimulus=make_stimulus(source, network, rtl.hardware, real, options),
            options=options,
            seconds_per_inference=None,
            waveforms=waveforms,
            progress=silent,
        ).run()
        if not findings.only_lacks_room:
            break
    if findings.failures:
        text = " ".join(findings.failures)
        raise CheckError(text.replace(str(waveforms), "the folder of its own `hwgen build`"))
    assert findings.verification and findings.synthesis and findings.power
    return {
        "luts": findings.synthesis.resources["luts_placed"],
        "latency_cycles": findings.verification["mean_cycles"],
        "energy_nj": findings.power.report["energy_per_inference_nj"],
        "flip_flops": findings.synthesis.resources["flip_flops"],
        "brams": findings.synthesis.resources["brams"],
        "vectors": findings.verification["vectors"],
        "verilog_sha256": hashlib.sha256((rtl.folder / VERILOG).read_bytes()).hexdigest(),
    }
