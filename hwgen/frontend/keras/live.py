"""A Keras model in memory, read through its own methods so that Keras is never imported."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

from hwgen.errors import InputError
from hwgen.frontend.keras import architecture
from hwgen.frontend.keras.architecture import Architecture, Layer, from_keras, parse_architecture
from hwgen.frontend.keras.losses import loss_kind
from hwgen.frontend.keras.support import Fault, layer_faults, refuse_all


def live_architecture(model: Any) -> Architecture:
    if not all(hasattr(model, name) for name in ("to_json", "layers", "get_weights")):
        raise InputError(f"Expected a Keras model or a path, not {type(model).__name__}.")
    _refuse_custom_parts(model)
    try:
        text = model.to_json()
    except (NotImplementedError, TypeError, ValueError) as error:
        raise InputError(f"Keras can't describe the model {model.name!r}: {error}") from error
    return replace(parse_architecture(text), loss=loss_kind(getattr(model, "loss", None)))


def _refuse_custom_parts(model: Any) -> None:
    """Together with the other unsupported layers, if Keras can describe the model at all."""
    if not (faults := list(_custom_parts(model))):
        return
    custom = {layer.name for layer, _ in faults}
    with suppress(NotImplementedError, TypeError, ValueError):
        others = layer_faults(parse_architecture(model.to_json()).model)
        faults += [fault for fault in others if fault[0].name not in custom]
    refuse_all(faults)


def _custom_parts(layer: Any) -> Iterator[Fault]:
    """JSON can pass off a user's class or function as the built-in one of the same name."""
    described = Layer(type(layer).__name__, layer.name, {})
    if not from_keras(type(layer).__module__):
        reason = (
            "is a custom class, which hwgen can't translate. Build a Sequential or functional "
            "model from built-in layers."
        )
        yield described, described.refusal(reason)
        return
    for key in ("activation", "recurrent_activation"):
        activation = getattr(layer, key, None)
        if activation is not None and not from_keras(str(getattr(activation, "__module__", ""))):
            name = getattr(activation, "__name__", type(activation).__name__)
            reason = f"has the custom activation {name!r}. Use a built-in one."
            yield described, described.refusal(reason)
    wrapped = [getattr(layer, key) for key in architecture.WRAPPED.get(described.kind, ())]
    for inner in getattr(layer, "layers", wrapped):
        yield from _custom_parts(inner)
