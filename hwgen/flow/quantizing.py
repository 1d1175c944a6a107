"""The first stage: from a model and sample inputs to the integer Network."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hwgen.arrays import Floats
from hwgen.errors import InputError
from hwgen.flow.folder import GRAPH, NETWORK, read_json, write_json
from hwgen.flow.options import BuildOptions
from hwgen.flow.source import Source
from hwgen.graph import save_graph
from hwgen.network import Network, load_network, save_network
from hwgen.quantize import quantize
from hwgen.tables import check_samples, read_samples
from hwgen.tools.cache import cached_folder, code_digest, digest, fingerprint
from hwgen.tools.progress import Progress

DEFAULT_INPUT_RANGE = (-1.0, 1.0)
_STATISTICS_SAMPLES = 8192


@dataclass(frozen=True, kw_only=True)
class Calibration:
    """Samples that the user gave, and what was left out of their file."""

    values: Floats | None = None
    notes: tuple[str, ...] = ()


@dataclass(frozen=True, kw_only=True)
class QuantizedModel:
    """``folder`` holds the Network and the Graph as a design stores them."""

    network: Network
    folder: Path
    scheme: str
    layers: list[dict[str, Any]]
    agreement: dict[str, Any]
    warnings: list[str]


def load_calibration(source: Source, given: object, ignore_columns: Sequence[str]) -> Calibration:
    shape = source.graph.input_shape
    if isinstance(given, str | os.PathLike):
        samples = read_samples(Path(given), shape, ignore_columns=tuple(ignore_columns))
        return Calibration(values=samples.values, notes=samples.notes)
    if ignore_columns:
        raise InputError("--ignore-column goes with a table in --calibration. Leave it out.")
    if given is None:
        return Calibration()
    return Calibration(values=check_samples(given, shape, "calibration"))


def quantize_model(
    source: Source, samples: Floats | None, options: BuildOptions, progress: Progress
) -> QuantizedModel:
    if options.input_range is not None and (samples is not None or source.info is not None):
        basis = "the model's stored statistics" if samples is None else "--calibration"
        raise InputError(f"The inputs' range comes from {basis} here. Leave out --input-range.")
    if samples is None and source.info is not None:
        # Never the recordings, so that the Verilog is the same with and without them.
        samples = source.info.sample_inputs(_STATISTICS_SAMPLES, 0)
    settings: dict[str, Any] = {"weights": "auto", "tolerance": options.tolerance}
    settings |= source.info.defaults if source.info else {}
    for name in ("weights", "act_bits", "sigmoid"):
        if getattr(options, name) is not None:
            settings[name] = getattr(options, name)
    if samples is None:
        settings["input_range"] = tuple(options.input_range or DEFAULT_INPUT_RANGE)

    def make(folder: Path) -> None:
        progress("Quantising")
        result = quantize(source.graph, samples, **settings, progress=progress)
        save_network(result.network, folder / NETWORK)
        save_graph(source.graph, folder / GRAPH)
        findings = {name: getattr(result, name) for name in ("layers", "agreement", "warnings")}
        write_json(folder / "findings.json", findings)

    code = code_digest("quantize", "graph", "golden", "network", "archive.py", "window.py")
    key = digest(code, fingerprint(source.graph), samples, sorted(settings.items()))
    folder = cached_folder("quantize", key, make)
    return QuantizedModel(
        network=load_network(folder / NETWORK),
        folder=folder,
        scheme=settings["weights"],
        **read_json(folder / "findings.json"),
    )
