"""The importer of Keras models. It needs no TensorFlow."""

import os
from pathlib import Path
from typing import Any

from hwgen.formats import signatures
from hwgen.frontend.importer import Importer, naming_file
from hwgen.frontend.keras.files import find_weights, open_weights, read_architecture
from hwgen.frontend.keras.live import live_architecture
from hwgen.frontend.keras.lower import check_architecture, lower_model
from hwgen.frontend.keras.weights import attach_file_weights, attach_live_weights
from hwgen.graph import Graph


def read_keras(
    path: str | os.PathLike[str], weights_file: str | os.PathLike[str] | None = None
) -> Graph:
    """Reads a ``.keras`` or ``.h5`` file, or an architecture in JSON with its weights.

    ``weights_file`` takes the place of the weights in, or beside, the model's file.
    """
    path = Path(path)
    with naming_file(str(path)):
        architecture = read_architecture(path)
        check_architecture(architecture)
        source = find_weights(path) if weights_file is None else Path(weights_file)
    with naming_file(str(source)), open_weights(source) as file:
        attach_file_weights(architecture, file)
    with naming_file(str(path) if source == path else f"{path} with {source}"):
        return lower_model(architecture, path.stem)


def from_keras_model(model: Any) -> Graph:
    """Reads a Sequential or functional model of Keras 2 or 3 from memory."""
    architecture = live_architecture(model)
    check_architecture(architecture)
    attach_live_weights(architecture.model, model)
    return lower_model(architecture, "model")


def _recognises(model: Any) -> bool:
    if not isinstance(model, Path):
        return hasattr(model, "to_json")
    return signatures.recognise_file(model) in (signatures.KERAS, signatures.HDF5, signatures.JSON)


KERAS = Importer(
    name="Keras",
    recognises=_recognises,
    read=lambda model: (read_keras if isinstance(model, Path) else from_keras_model)(model),
    read_with_weights=read_keras,
)
