"""Tuning a model to one patient, and the update that takes it to a built design."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TypedDict

import numpy as np

from hwgen import golden
from hwgen.catalog import WEIGHTS_FILE, ModelInfo, recipe_names, shipped_folder
from hwgen.catalog.unused import POWER_SCHEMES
from hwgen.commands.update import UpdateRecord, reloadable_hardware, write_update
from hwgen.datasets import Labelled, Patient, load_patient, read_labelled, spread_rows
from hwgen.errors import InputError
from hwgen.flow.design import Design
from hwgen.flow.folder import MANIFEST, write_json
from hwgen.flow.held_out import find_labelled
from hwgen.flow.options import PathLike
from hwgen.flow.source import load_source
from hwgen.frontend import read_keras
from hwgen.graph import Graph
from hwgen.metrics import ClassMetrics, classification_metrics
from hwgen.quantize import refit
from hwgen.quantize.schemes import parse_kbit
from hwgen.tools.cache import fingerprint
from hwgen.tools.progress import Progress, silent
from hwgen.training.keras_file import replace_layer
from hwgen.training.last_stage import LastStage, leave_one_out
from hwgen.training.model_folder import TUNING_FILE, check_destination, writing_model
from hwgen.training.sessions import by_session


class UnitResult(TypedDict):
    """How many of a left-out unit's samples each model got right."""

    name: str
    samples: int
    commonest: int
    untuned: int
    tuned: int


class TuningResult(TypedDict):
    """``tuning.json``. The metrics come from leaving out one ``left_out`` at a time."""

    format: int
    model: str
    patient: str
    class_names: list[str]
    samples: int
    counts: list[int]
    tuned_parameters: int
    parameters: int
    left_out: str
    commonest: ClassMetrics
    untuned: ClassMetrics
    tuned: ClassMetrics
    right_by_unit: list[UnitResult]
    update: UpdateRecord | None
    notes: list[str]


@dataclass(frozen=True, kw_only=True)
class _Base:
    """The model to start from, and the design to update, if there is one."""

    folder: Path
    graph: Graph
    info: ModelInfo
    design: Design | None


def tune(
    model: PathLike,
    *,
    out: PathLike,
    patient: str | None = None,
    recordings: Sequence[PathLike] | PathLike = (),
    design: PathLike | None = None,
    data: PathLike | None = None,
    progress: Progress = silent,
) -> TuningResult:
    """Writes ``out`` whole or not at all, as ``hwgen tune`` does. Returns its ``tuning.json``.

    ``patient`` picks one from the model's data set. With ``recordings``, it only names them.
    """
    if isinstance(recordings, str | os.PathLike):
        recordings = [recordings]
    if patient is not None and not (patient := str(patient).strip()):
        raise InputError("--patient is empty. Give an ID or a name, or leave it out.")
    if not recordings and patient is None:
        raise InputError("Say whom to tune for: give --patient ID, or their labelled recordings.")
    if recordings and data is not None:
        raise InputError("--data goes with a patient of a data set. With recordings, leave it out.")
    out, base = Path(out), _open_base(model, design)
    if out.resolve() == base.folder.resolve():
        raise InputError(f"{out} is the model to tune, and would be lost. Choose another --out.")
    check_destination(out)
    stage = LastStage.of(base.graph)
    if recordings:
        found = _own_patient(base, patient or out.resolve().name, recordings, progress)
    else:
        root, dataset = None if data is None else Path(data), base.info.open_dataset()
        found = load_patient(dataset, root, str(patient), base.info.split, progress)
    found = by_session(found)

    progress(f"Tuning on {len(found.y):,} windows, and leaving out each {found.unit} in turn")
    features = stage.features(found.x)
    tuned = stage.tuned(features, found.y)
    answers = leave_one_out(stage, features, found.y, found.units)
    result = _describe(base, found, stage, answers)
    with writing_model(out) as folder:
        replace_layer(base.folder / WEIGHTS_FILE, stage.layer, tuned.layer, folder / WEIGHTS_FILE)
        _tuned_info(base.info, found).save(folder)
        if base.design:
            result["update"] = _update(base.design, tuned, found, features, folder, progress)
        write_json(folder / TUNING_FILE, result)
    return result


def _open_base(model: PathLike, design: PathLike | None) -> _Base:
    if (Path(model) / MANIFEST).exists():
        if design is not None:
            raise InputError(f"{model} is a design already. Leave out --design.")
        return _base_of_design(Design.load(model))
    source = load_source(model)
    if source.info is None or source.folder is None:
        raise InputError(
            f"{model} is a Keras file, so hwgen doesn't know how to read its recordings. Name a "
            "shipped model, a folder from `hwgen train`, or a design built from one."
        )
    built = None if design is None else Design.load(design)
    if built:
        reloadable_hardware(built)
        if _trunk(built.graph) != _trunk(source.graph):
            raise InputError(f"{design} was built from another model than {model}.")
    return _Base(folder=source.folder, graph=source.graph, info=source.info, design=built)


def _base_of_design(design: Design) -> _Base:
    if design.info is None:
        raise InputError(
            f"{design.path} comes from a Keras file, so hwgen doesn't know how to read its "
            "recordings. Tuning needs a shipped model, or one from `hwgen train`."
        )
    reloadable_hardware(design)
    folder: Path | None = design.path
    # Earlier designs don't hold their Keras file.
    if not (design.path / WEIGHTS_FILE).is_file():
        folder = shipped_folder(design.info.name) if design.info.name in recipe_names() else None
    graph = read_keras(folder / WEIGHTS_FILE) if folder else None
    if not (folder and graph and fingerprint(graph.nodes) == fingerprint(design.graph.nodes)):
        raise InputError(
            f"{design.path} lacks the model that it was built from. Name that model, and give "
            "this folder as --design."
        )
    return _Base(folder=folder, graph=graph, info=design.info, design=design)


def _trunk(graph: Graph) -> object:
    return fingerprint(graph.nodes[: LastStage.of(graph).index])


def _own_patient(
    base: _Base, name: str, recordings: Sequence[PathLike], progress: Progress
) -> Patient:
    parts: dict[object, Labelled] = {}
    for path in map(Path, recordings):
        progress(f"Reading {path.name}")
        if path.suffix.lower() == ".npz":
            own = find_labelled(None, base.graph.input_shape, base.graph.task, path)
            found = [Labelled(str(path), own.x, own.y)]
        else:
            found = read_labelled(base.info.open_dataset(), path)
        for part in found:
            # A copy would be judged by a model that was tuned on it.
            twin = parts.setdefault(fingerprint(part.x) if len(part.x) else part.name, part)
            if twin is not part:
                raise InputError(f"{path} repeats the recording {twin.name}. Name each one once.")
    return Patient.of(name, list(parts.values()), seen=False)


def _describe(
    base: _Base, patient: Patient, stage: LastStage, answers: dict[str, np.ndarray]
) -> TuningResult:
    classes, notes = base.info.classes, list(patient.notes)
    counts = np.bincount(patient.y, minlength=len(classes))
    right = {name: own == patient.y for name, own in answers.items()}
    if patient.seen:
        notes.append("The model's training had this patient, which flatters both of its columns.")
    if "patient" in base.info.training:
        notes.append(
            f"This model was tuned for {base.info.training['patient']} before. Recordings that "
            "it met then flatter both of its columns."
        )
    if absent := [name for name, count in zip(classes, counts, strict=True) if not count]:
        notes.append(
            f"No window is labelled {' or '.join(absent)}, so the tuned model will seldom say so."
        )
    if right["tuned"].sum() < right["untuned"].sum():
        notes.append("Tuning did worse than the untuned model here. Label more, or keep that one.")
    scores = {
        name: classification_metrics(patient.y, own, len(classes)) for name, own in answers.items()
    }
    units = [
        UnitResult(
            name=Path(name).name,
            samples=int((own := patient.units == number).sum()),
            commonest=int(right["commonest"][own].sum()),
            untuned=int(right["untuned"][own].sum()),
            tuned=int(right["tuned"][own].sum()),
        )
        for number, name in enumerate(patient.names)
    ]
    return {
        "format": 1,
        "model": base.info.name,
        "patient": patient.name,
        "class_names": list(classes),
        "samples": len(patient.y),
        "counts": counts.tolist(),
        "tuned_parameters": stage.layer.weights.size + stage.layer.bias.size,
        "parameters": base.graph.parameters,
        "left_out": patient.unit,
        "commonest": scores["commonest"],
        "untuned": scores["untuned"],
        "tuned": scores["tuned"],
        "right_by_unit": units,
        "update": None,
        "notes": notes,
    }


def _tuned_info(info: ModelInfo, patient: Patient) -> ModelInfo:
    defaults, scheme = dict(info.defaults), str(info.defaults.get("weights"))
    if scheme in POWER_SCHEMES or parse_kbit(scheme):
        del defaults["weights"]  # they assume weights that were trained onto their grid
    note = f"Its last layer is tuned for patient {patient.name}. It may do worse on anyone else."
    return replace(
        info,
        defaults=defaults,
        notes=(*info.notes, note),
        training={**info.training, "spiking": None, "patient": patient.name},
        spiking_steps=None,
    )


def _update(
    design: Design,
    tuned: LastStage,
    patient: Patient,
    features: np.ndarray,
    folder: Path,
    progress: Progress,
) -> UpdateRecord:
    progress("Fitting the new weights to the design's widths and scales")
    rows = spread_rows(patient.x)
    network = refit(design.network, design.graph, tuned.graph, patient.x[rows])
    codes = golden.encode(network, patient.x[rows])
    same = golden.classify(network, golden.run(network, codes)) == tuned.classify(features[rows])
    written = write_update(design, network, codes, folder, progress)
    return {**written, "agreement": {"samples": len(same), "top1": 100 * float(same.mean())}}
