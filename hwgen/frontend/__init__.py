"""Importers: from a model to a Graph, without running anything that a file holds."""

import os
from pathlib import Path

from hwgen.errors import InputError
from hwgen.frontend.importer import Importer
from hwgen.frontend.keras import KERAS, from_keras_model, read_keras
from hwgen.graph import Graph
from hwgen.registry import Registry

__all__ = ["IMPORTERS", "Importer", "from_keras_model", "read_keras", "read_model"]

IMPORTERS = Registry("model format", KERAS)
NO_WEIGHTS_FILE = "--weights-file goes with an architecture in JSON. Leave it out."


def read_model(model: object, weights_file: Path | None = None) -> Graph:
    """Reads a file of any registered format, or a live model."""
    model = Path(model) if isinstance(model, str | os.PathLike) else model
    # If no importer knows it, Keras's refusal says what it is.
    importer = next((own for own in IMPORTERS.values() if own.recognises(model)), KERAS)
    if weights_file is None:
        return importer.read(model)
    if not (isinstance(model, Path) and importer.read_with_weights):
        raise InputError(NO_WEIGHTS_FILE)
    return importer.read_with_weights(model, Path(weights_file))
