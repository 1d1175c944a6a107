"""What kind of loss a model was compiled with. It tells what the outputs mean."""

import contextlib
import json
import re
from typing import Any

from hwgen.tasks import Loss

# By Keras's names for classes, functions and short forms, in lower case and without "_".
_KINDS: dict[Loss, str] = {
    "categorical": "categoricalcrossentropy sparsecategoricalcrossentropy categoricalhinge "
    "categoricalfocalcrossentropy categoricalgeneralizedcrossentropy",
    "binary": "binarycrossentropy binaryfocalcrossentropy bce",
    "regression": "meansquarederror mse meanabsoluteerror mae meanabsolutepercentageerror mape "
    "meansquaredlogarithmicerror msle huber huberloss logcosh poisson cosinesimilarity "
    "cosineproximity",
}


def loss_kind(loss: Any) -> Loss | None:
    """From a name, a stored configuration or a live object. None for any other loss."""
    match loss:
        case str(name):
            plain = re.sub("[^a-z]", "", name.lower())
            return next((kind for kind, names in _KINDS.items() if plain in names.split()), None)
        case {"class_name": "function", "config": name} | {"class_name": name}:
            return loss_kind(name)
        case dict():  # by the output's name
            return loss_kind(list(loss.values()))
        case [only]:
            return loss_kind(only)
    return loss_kind(getattr(loss, "__name__", type(loss).__name__))


def stored_loss(settings: Any, training: str | None) -> Loss | None:
    """From the ``compile_config`` of a .keras file, or the ``training_config`` of an .h5 file."""
    # The model runs without them, so damaged ones only leave its task open.
    with contextlib.suppress(RecursionError, ValueError):
        settings = settings or json.loads(training or "null")
    return loss_kind(settings.get("loss")) if isinstance(settings, dict) else None
