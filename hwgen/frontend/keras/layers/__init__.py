"""Which layers hwgen supports, the weights of each, and its lowering to graph nodes."""

import re
from typing import Any

from hwgen.frontend.builder import Tensor
from hwgen.frontend.cells import GATES
from hwgen.frontend.keras.architecture import Layer, flatten
from hwgen.frontend.keras.builder import KerasBuilder, Lowering, Settings, check_precision
from hwgen.frontend.keras.layers.activations import ACTIVATIONS, check_activations
from hwgen.frontend.keras.layers.operations import lower_operation, operation_kind
from hwgen.frontend.keras.layers.recurrent import CELL_LAYERS, RECURRENT, lower_recurrent
from hwgen.frontend.keras.layers.scaling import SCALINGS
from hwgen.frontend.keras.layers.structure import IDENTITIES, MERGES, MOVES
from hwgen.frontend.keras.layers.windows import WINDOWS

# These treat every leading axis alike, so TimeDistributed changes nothing about them.
_STEPWISE = {"Dense", "Activation", "ReLU", "LeakyReLU", *IDENTITIES}
_WEIGHTS: dict[str, tuple[str, ...]] = {
    "Dense": ("kernel", "bias"),
    "Conv": ("kernel", "bias"),
    "DepthwiseConv": ("depthwise_kernel", "bias"),
    "SeparableConv": ("depthwise_kernel", "pointwise_kernel", "bias"),
    "BatchNormalization": ("gamma", "beta", "moving_mean", "moving_variance"),
    "Normalization": ("mean", "variance", "count"),
    **dict.fromkeys((*GATES, *CELL_LAYERS), ("kernel", "recurrent_kernel", "bias")),
}
_SWITCHES = {"bias": "use_bias", "gamma": "scale", "beta": "center"}  # that leave a weight out
_TRAINING = "is called with training=True. Call it without, for inference."


def _time_distributed(b: KerasBuilder, x: Tensor) -> Tensor:
    b.settings.ignore("layer")
    return lower_call(b.inside(b.layer.children[0]), [x], {})[0]


_SINGLE_INPUT: dict[str, Lowering] = {
    **ACTIVATIONS,
    **IDENTITIES,
    **MOVES,
    **SCALINGS,
    **WINDOWS,
    "TimeDistributed": _time_distributed,
}
_SUPPORTED = {"InputLayer", *_SINGLE_INPUT, *MERGES, *RECURRENT, *CELL_LAYERS}


def check_supported(layer: Layer) -> None:
    """Refuses what can be told from the layer alone, before any weights are read."""
    if layer.kind == "Lambda":
        raise layer.refusal("holds Python code, which hwgen never runs. Use built-in layers.")
    if layer.custom:
        raise layer.refusal(
            "is a custom class, whose code hwgen never runs. Build a Sequential or functional "
            "model from built-in layers."
        )
    if _is_operation(layer):
        if operation_kind(layer) is None:
            function = layer.config.get("function", layer.kind)
            raise layer.refusal(f"is the operation {function!r}, which is not supported.")
    elif not is_known(layer):
        raise layer.refusal("is custom or not supported.")
    if layer.kind == "TimeDistributed" and layer.children[0].kind not in _STEPWISE:
        raise layer.refusal(
            f"wraps {layer.children[0].kind!r}. It may wrap Dense, an activation or dropout."
        )
    check_precision(layer)
    Settings(layer).choice("renorm", False)  # it adds weights, which would hide the reason
    check_activations(layer)
    if any(call.kwargs.get("training") is True for call in layer.calls):
        raise layer.refusal(_TRAINING)


def is_known(layer: Layer) -> bool:
    return layer.is_model or layer.kind in _SUPPORTED or _is_operation(layer)


def supported_layers() -> list[str]:
    """Their names, with 1D, 2D and 3D as one."""
    ranks: dict[str, list[str]] = {}
    for kind in sorted(_SUPPORTED - {"InputLayer", *CELL_LAYERS}):
        stem = re.sub(r"(\dD|V1)$", "", kind)
        ranks.setdefault(stem, []).append(kind.removeprefix(stem).removesuffix("V1"))
    return [stem + "/".join(filter(None, ends)) for stem, ends in ranks.items()]


def weight_roles(layer: Layer) -> tuple[str, ...]:
    """The layer's own weights, in the order in which Keras creates them."""
    kind = layer.kind.removesuffix("1D").removesuffix("2D").removesuffix("V1")
    if kind == "Normalization" and layer.config.get("mean") is not None:
        return ()
    absent = [role for role, key in _SWITCHES.items() if not layer.config.get(key, True)]
    return tuple(role for role in _WEIGHTS.get(kind, ()) if role not in absent)


def lower_call(b: KerasBuilder, args: list[Any], kwargs: dict[str, Any]) -> list[Tensor]:
    """Appends the nodes for one call of a layer that is not a model, and gives its outputs."""
    kind = b.layer.kind
    if kind not in RECURRENT and _is_operation(b.layer):
        return [lower_operation(b, args, kwargs)]
    inputs = call_inputs(b.layer, args, kwargs)
    if kind in MERGES:
        y = MERGES[kind](b, inputs)
    elif len(inputs) != 1 or kind not in (*RECURRENT, *_SINGLE_INPUT):
        raise b.refusal(f"can't take {len(inputs)} inputs.")
    elif kind in RECURRENT:
        return lower_recurrent(b, inputs[0])
    else:
        y = _SINGLE_INPUT[kind](b, inputs[0])
    b.settings.check_all_read()
    return [y]


def call_inputs(layer: Layer, args: list[Any], kwargs: dict[str, Any]) -> list[Tensor]:
    """The tensors of a call that asks for nothing but plain inference."""
    options = dict(kwargs)
    first, *rest = args or [options.pop("inputs", None)]
    options |= {f"argument {position}": value for position, value in enumerate(rest, 2)}
    for key, value in options.items():
        if key == "training" and value:
            raise layer.refusal(_TRAINING)
        if key != "training" and any(leaf not in (None, False) for leaf in flatten(value)):
            raise layer.refusal(f"is called with {key!r}, which is not supported.")
    inputs = flatten(first)
    if not inputs or not all(isinstance(x, Tensor) for x in inputs):
        raise layer.refusal("is called on a constant, which is not supported.")
    if isinstance(first, dict) and len(inputs) > 1:
        raise layer.refusal("is called on a dictionary of tensors. Pass them as a list.")
    return inputs


def _is_operation(layer: Layer) -> bool:
    if layer.operation or layer.kind == "TFOpLambda":
        return True
    return layer.kind not in (*_SINGLE_INPUT, *MERGES) and operation_kind(layer) is not None
