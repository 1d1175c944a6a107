"""Keras models to a Graph, without TensorFlow and without running anything that a file holds."""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from hwgen.errors import InputError
from hwgen.frontend.keras.files import find_weights, open_weights, read_architecture
from hwgen.frontend.keras.live import live_architecture
from hwgen.frontend.keras.lower import check_architecture, lower_model
from hwgen.frontend.keras.weights import attach_file_weights, attach_live_weights
from hwgen.graph import Graph

__all__ = ["from_keras_model", "read_keras"]


def read_keras(
    path: str | os.PathLike[str], weights_file: str | os.PathLike[str] | None = None
) -> Graph:
    """Reads a ``.keras`` or ``.h5`` file, or an architecture in JSON with its weights.

    ``weights_file`` takes the place of the weights in, or beside, the model's file.
    """
    path = Path(path)
    with _blaming(str(path)):
        architecture = read_architecture(path)
        check_architecture(architecture)
        source = find_weights(path) if weights_file is None else Path(weights_file)
    with _blaming(str(source)), open_weights(source) as file:
        attach_file_weights(architecture, file)
    with _blaming(str(path) if source == path else f"{path} with {source}"):
        return lower_model(architecture, path.stem)


def from_keras_model(model: Any) -> Graph:
    """Reads a Sequential or functional model of Keras 2 or 3 from memory."""
    architecture = live_architecture(model)
    check_architecture(architecture)
    attach_live_weights(architecture.model, model)
    return lower_model(architecture, "model")


@contextlib.contextmanager
def _blaming(source: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{source}: {error}") from error
    except OSError as error:
        raise InputError(f"Can't read {source}: {error.strerror or error}.") from error
    except RecursionError:
        raise InputError(f"{source}: It is nested too deeply to be a model.") from None
