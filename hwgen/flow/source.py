"""What MODEL stands for: a shipped name, a trained folder, a model file or a live model."""

import os
from dataclasses import dataclass
from pathlib import Path

from hwgen.catalog import INFO_FILE, WEIGHTS_FILE, ModelInfo, recipe_names, shipped_folder
from hwgen.errors import InputError
from hwgen.flow.folder import is_design
from hwgen.frontend import NO_WEIGHTS_FILE, read_model
from hwgen.graph import Graph


@dataclass(frozen=True, kw_only=True)
class Source:
    """``info`` and ``folder`` are there for a model that a recipe made."""

    name: str
    graph: Graph
    info: ModelInfo | None = None
    folder: Path | None = None


def load_source(model: object, weights_file: Path | None = None) -> Source:
    if not isinstance(model, str | os.PathLike):
        graph = read_model(model, weights_file)
        return Source(name=graph.name, graph=graph)
    path = Path(model)
    # A recipe's name means the shipped model, unless a trained folder of that name lies here.
    if isinstance(model, str) and model in recipe_names() and not (path / INFO_FILE).is_file():
        path = shipped_folder(model) or path
    if path.is_file():
        return Source(name=path.stem, graph=read_model(path, weights_file))
    if not path.exists():
        raise InputError(
            f"{model} is no file, folder or shipped model. `hwgen models` lists the shipped ones."
        )
    if is_design(path):
        raise InputError(f"{model} is a design. Give the model that it was built from.")
    if not (path / INFO_FILE).is_file():
        if (path / "saved_model.pb").exists():
            raise InputError(f"{model} is a SavedModel. Save the model as a .keras or .h5 file.")
        raise InputError(
            f"{model} has no {INFO_FILE}, so `hwgen train` didn't write it. Name a Keras file."
        )
    if weights_file is not None:
        raise InputError(NO_WEIGHTS_FILE)
    info = ModelInfo.load(path)
    name = path.resolve().name
    return Source(name=name, graph=read_model(path / WEIGHTS_FILE), info=info, folder=path)
