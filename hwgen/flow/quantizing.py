"""The first stage: from a model and sample inputs to the integer Network."""

import math
import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from hwgen.arrays import Floats
from hwgen.catalog.info import tuned_file
from hwgen.errors import InputError
from hwgen.flow.folder import GRAPH, NETWORK, read_json, write_json
from hwgen.flow.options import BuildOptions, without_none
from hwgen.flow.source import Source
from hwgen.formats.tables import check_samples, read_samples
from hwgen.graph import save_graph
from hwgen.network import load_network, save_network
from hwgen.quantize import Quantized, affordable, quantize
from hwgen.spiking import SpikingOptions, convert, load_rates
from hwgen.tools.cache import cached_folder, code_digest, digest, fingerprint
from hwgen.tools.progress import Progress

DEFAULT_INPUT_RANGE = (-1.0, 1.0)
DEFAULT_TOLERANCE = 1.0
_FINDINGS = ("layers", "agreement", "warnings", "as_trained")
_STATISTICS_VALUES = 1 << 21


@dataclass(frozen=True, kw_only=True)
class Calibration:
    """Samples that the user gave, their file's ``y`` or what is wrong with it, and notes."""

    values: Floats | None = None
    notes: tuple[str, ...] = ()
    labels: np.ndarray | None = None
    label_fault: str | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class QuantizedModel(Quantized):
    """``folder`` holds the Network and the Graph as a design stores them."""

    folder: Path
    scheme: str
    fine_tuned: bool


def load_calibration(source: Source, given: Any, ignore_columns: Sequence[str]) -> Calibration:
    shape = source.graph.input_shape
    if isinstance(given, str | os.PathLike):
        features = source.info.features if source.info else ()
        read = partial(
            read_samples, Path(given), shape, ignore_columns=ignore_columns, features=features
        )
        try:
            samples, fault = read(labels=True), None
        except InputError as error:  # the inputs serve without their labels
            samples, fault = read(), str(error)
        return Calibration(
            values=samples.values, notes=samples.notes, labels=samples.labels, label_fault=fault
        )
    if ignore_columns:
        raise InputError("--ignore-column goes with a table in --calibration. Leave it out.")
    if given is None:
        return Calibration()
    return Calibration(values=check_samples(given, shape, "calibration"))


def check_range_is_open(source: Source, samples: Floats | None, options: BuildOptions) -> None:
    if options.input_range is not None and (samples is not None or source.info is not None):
        basis = "the model's stored statistics" if samples is None else "--calibration"
        raise InputError(f"The inputs' range comes from {basis} here. Leave out --input-range.")


def quantize_model(
    source: Source,
    samples: Floats | None,
    options: BuildOptions,
    progress: Progress,
    class_names: Sequence[str] = (),
) -> QuantizedModel:
    """Warnings use the ``class_names``."""
    check_range_is_open(source, samples, options)
    drawn = samples is None and source.info is not None
    if samples is None and source.info is not None:
        # Never the recordings, so that the Verilog is the same with and without them.
        count = affordable(math.prod(source.graph.input_shape), _STATISTICS_VALUES, 16, 8192)
        samples = source.info.sample_inputs(count, 0)
    input_range = None if samples is not None else options.input_range or DEFAULT_INPUT_RANGE
    spiking = options.spiking_options()
    if spiking and options.steps is None and source.info and source.info.spiking_steps:
        spiking = replace(spiking, steps=source.info.spiking_steps)
    tuned = spiking and _tuned_file(source, spiking)
    settings = {"weights": spiking.weights} if spiking else _settings(source, options)

    names = tuple(class_names or (source.info.classes if source.info else ()))

    def make(folder: Path) -> None:
        common: dict[str, Any] = {"input_range": input_range, "progress": progress}
        if spiking is None:
            progress("Quantising")
            common |= {"drawn": drawn, "class_names": names}
            result = quantize(source.graph, samples, **settings, **common)
        else:
            rates = load_rates(tuned) if tuned else None
            result = convert(source.graph, samples, spiking, tuned=rates, **common)
        save_network(result.network, folder / NETWORK)
        save_graph(source.graph, folder / GRAPH)
        if drawn:
            result.agreement["basis"] = "inputs drawn from the model's stored statistics"
        write_json(folder / "findings.json", {name: getattr(result, name) for name in _FINDINGS})

    choices = (sorted(settings.items()), input_range, drawn, spiking, tuned, names)
    key = digest(code_digest(__name__), fingerprint(source.graph), samples, *choices)
    folder = cached_folder("quantize", key, make)
    findings = read_json(folder / "findings.json")
    return QuantizedModel(
        network=load_network(folder / NETWORK),
        folder=folder,
        scheme=settings["weights"],
        fine_tuned=bool(tuned),
        **findings | {"warnings": tuple(findings["warnings"])},
    )


def _settings(source: Source, options: BuildOptions) -> dict[str, Any]:
    settings: dict[str, Any] = {"weights": "auto", "tolerance": DEFAULT_TOLERANCE}
    settings |= source.info.defaults if source.info else {}
    names = ("weights", "act_bits", "sigmoid", "tolerance")
    return settings | without_none(**{name: getattr(options, name) for name in names})


def _tuned_file(source: Source, options: SpikingOptions) -> Path | None:
    """Weights that training tuned through the spikes. The paper's mapping starts from the CNN."""
    if source.folder is None or options.mapping == "paper":
        return None
    path = source.folder / tuned_file(options.encoder)
    return path if path.is_file() else None
