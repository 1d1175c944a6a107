"""Follows a model's calls from its input to its output, and lowers each to graph nodes."""

from dataclasses import replace
from typing import Any

from hwgen.arrays import Shape
from hwgen.errors import InputError
from hwgen.frontend import limits
from hwgen.frontend.builder import Tensor
from hwgen.frontend.keras.architecture import Architecture, Layer, Reference, references
from hwgen.frontend.keras.builder import KerasBuilder
from hwgen.frontend.keras.layers import call_inputs, lower_call
from hwgen.frontend.keras.layers.recurrent import RECURRENT
from hwgen.frontend.keras.support import layer_faults, refuse_all
from hwgen.frontend.keras.weights import count_parameters
from hwgen.graph import Graph

_CallKey = tuple[str, int]


def check_architecture(architecture: Architecture) -> None:
    """The refusals that need no weights."""
    model = architecture.model
    layers = list(model.walk())
    limits.check_limit(len(layers), limits.LAYER_CALLS, "layers")
    if not model.is_model:
        raise model.refusal(
            "is a custom class or a single layer. Only Sequential and functional models are "
            "supported, since hwgen runs no code of a model."
        )
    faults = layer_faults(model)
    for check in (_check_ends, _input_shape):
        try:
            check(model)
        except InputError as error:
            faults.append((model, error))
    refuse_all(faults)


def _check_ends(model: Layer) -> None:
    for side in ("input", "output") if model.kind != "Sequential" else ():
        names = [end.layer for end in model.ends(side)]
        if len(names) != 1:
            raise model.refusal(
                f"has {len(names)} {side}s, {names}, and a design has one. "
                f"Make a model with one {side}."
            )


def lower_model(architecture: Architecture, fallback_name: str) -> Graph:
    """The simplified graph of a checked architecture whose layers have their weights."""
    model = architecture.model
    parameters = count_parameters(model)
    builder = KerasBuilder([], model, architecture)
    x = builder.input(_input_shape(model))
    y, *others = _Walk().model(builder, [x])
    if others:
        raise model.refusal(f"has {len(others) + 1} outputs, and a design has one.")
    name = model.label or fallback_name
    return builder.finish(x, y, name=name, parameters=parameters, loss=architecture.loss)


def _declared_shape(layer: Layer) -> Any:
    """The input's shape with the batch, from wherever this Keras version put it."""
    keys = ("batch_shape", "batch_input_shape", "build_input_shape")
    shapes = [layer.config.get(key) for key in keys]
    if layer.kind == "Sequential":
        shapes = [*map(_declared_shape, layer.children[:1]), *shapes, layer.built_for]
    elif layer.is_model:
        name = layer.ends("input")[0].layer
        shapes = [_declared_shape(child) for child in layer.children if child.name == name]
    return next((shape for shape in shapes if isinstance(shape, list)), None)


def _input_shape(model: Layer) -> Shape:
    declared = _declared_shape(model)
    if declared is None:
        raise model.refusal("has no input shape. Start it with keras.Input(shape).")
    shape = tuple(declared[1:])
    if not shape or not all(isinstance(size, int) and size > 0 for size in shape):
        first = model.children[0] if model.children else model
        recurrent = next((layer for layer in model.walk() if layer.kind in RECURRENT), None)
        if recurrent is not None and shape[:1] == (None,):
            raise recurrent.refusal(
                "gets sequences of unknown length, and hardware needs a fixed one. Rebuild the "
                "model on a keras.Input of known sizes, and load the same weights."
            )
        raise first.refusal(
            f"takes inputs of shape {shape}, and hardware needs a fixed size for every axis. "
            "Rebuild the model on a keras.Input of known sizes, and load the same weights."
        )
    return shape


class _Walk:
    def __init__(self) -> None:
        self._calls = 0

    def model(self, b: KerasBuilder, inputs: list[Tensor]) -> list[Tensor]:
        b.settings.ignore("layers", "input_layers", "output_layers", "build_input_shape")
        b.settings.check_all_read()
        if b.layer.kind != "Sequential":
            return self._functional(b, inputs)
        for layer in b.layer.children:
            if layer.kind == "InputLayer":
                inputs = [_enter(b.inside(layer), x) for x in inputs]
            else:
                inputs = self._call(b.inside(layer), [inputs], {})
        return inputs

    def _call(self, b: KerasBuilder, args: list[Any], kwargs: dict[str, Any]) -> list[Tensor]:
        self._calls += 1
        limits.check_limit(self._calls, limits.LAYER_CALLS, "or more calls of layers")
        if b.layer.is_model:
            return self.model(b, call_inputs(b.layer, args, kwargs))
        try:
            return lower_call(b, args, kwargs)
        except InputError:
            raise
        except (AttributeError, LookupError, OverflowError, TypeError, ValueError) as error:
            raise b.refusal(f"has damaged settings ({error}). Save the model again.") from error

    def _functional(self, b: KerasBuilder, inputs: list[Tensor]) -> list[Tensor]:
        model = b.layer
        layers = {layer.name: layer for layer in model.children}
        if len(layers) != len(model.children):
            raise model.refusal("has two layers of one name. The file is damaged.")
        entries, exits = model.ends("input"), model.ends("output")
        if len(entries) != len(inputs):
            raise model.refusal(f"takes {len(entries)} inputs, and gets {len(inputs)}.")
        first_call, exits = _call_numbering(b, layers, exits)
        done: dict[_CallKey, list[Tensor]] = {}

        def key(reference: Reference) -> _CallKey:
            if reference.layer not in layers:
                raise model.refusal(f"lacks the layer {reference.layer!r}. The file is damaged.")
            return reference.layer, reference.call - first_call.get(reference.layer, 0)

        def resolve(value: Any) -> Any:
            if isinstance(value, Reference):
                if not 0 <= value.output < len(done[key(value)]):
                    raise layers[value.layer].refusal(f"has no output {value.output}.")
                return done[key(value)][value.output]
            if isinstance(value, dict):
                return {name: resolve(item) for name, item in value.items()}
            return [resolve(item) for item in value] if isinstance(value, list) else value

        for entry, x in zip(entries, inputs, strict=True):
            done[key(entry)] = [_enter(b.inside(layers[entry.layer]), x)]
        # A stack, since a deep model would exhaust recursion.
        stack, opened = [key(end) for end in reversed(exits)], set()
        while stack:
            name, number = current = stack.pop()
            if current in done:
                continue
            if not 0 <= number < len(layers[name].calls):
                raise layers[name].refusal("is not connected to the model's input.")
            call = layers[name].calls[number]
            needed = [key(r) for r in references([call.args, call.kwargs]) if key(r) not in done]
            if not needed:
                builder = b.inside(layers[name])
                done[current] = self._call(builder, resolve(call.args), resolve(call.kwargs))
            elif current in opened:
                raise layers[name].refusal("reads its own output. The file is damaged.")
            else:
                opened.add(current)
                stack += [current, *reversed(needed)]
        return [resolve(end) for end in exits]


def _call_numbering(
    b: KerasBuilder, layers: dict[str, Layer], exits: list[Reference]
) -> tuple[dict[str, int], list[Reference]]:
    """The number of each nested model's first call, and the outputs in that numbering.

    Keras 2 counts a model's own construction as call 0, with exceptions that vary by release.
    Every listed call is used, though, so the lowest number in use is the first. Keras 3 counts the
    construction only of a functional model, and only in the list of outputs.
    """
    nested = {name for name, layer in layers.items() if layer.is_model}
    if b.architecture.generation >= 3:
        shifted = {name for name in nested if layers[name].kind != "Sequential"}
        return {}, [replace(e, call=max(e.call - 1, 0)) if e.layer in shifted else e for e in exits]
    calls = [[call.args, call.kwargs] for layer in layers.values() for call in layer.calls]
    first: dict[str, int] = {}
    for reference in references([calls, exits]):
        if reference.layer in nested:
            first[reference.layer] = min(first.get(reference.layer, 1), reference.call)
    return first, exits


def _enter(b: KerasBuilder, x: Tensor) -> Tensor:
    """Passes a tensor through an InputLayer, which adds or drops a last axis of 1 to fit."""
    b.settings.ignore("batch_shape", "optional")
    b.settings.choice("sparse", False)
    b.settings.choice("ragged", False)
    b.settings.check_all_read()
    if x.index and "int" in str(b.layer.config.get("dtype")).partition("{")[0]:
        raise b.refusal("casts to integers inside the model, which is not supported.")
    declared = _declared_shape(b.layer) or [None, *x.shape]
    if len(declared) == len(x.shape) + 2 and declared[-1] == 1:
        return b.reshape(x, (*x.shape, 1))
    if len(declared) == len(x.shape) > 1 and x.shape[-1] == 1:
        return b.reshape(x, x.shape[:-1])
    return x
