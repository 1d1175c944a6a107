"""The JSON that describes a model, in every Keras dialect, as one tree of layers."""

import json
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from hwgen.arrays import Floats
from hwgen.errors import InputError
from hwgen.frontend import limits
from hwgen.frontend.keras.losses import stored_loss
from hwgen.tasks import Loss

_MODELS = ("Sequential", "Functional", "Model")
# The attributes in which a wrapper keeps its children, live and in a file's paths.
WRAPPED = {
    "TimeDistributed": ("layer",),
    "Bidirectional": ("forward_layer", "backward_layer"),
    "RNN": ("cell",),
}
_KERAS_PACKAGES = ("keras", "tf_keras", "tensorflow")
# A file without module names tells these operations from layers only by their missing settings.
_LIKE_LAYERS = ("Add", "Subtract", "Multiply", "Average", "Concatenate", "Reshape", "Softmax")


@dataclass(frozen=True)
class Reference:
    """One output of one call of a layer."""

    layer: str
    call: int
    output: int


@dataclass(frozen=True)
class Call:
    """The arguments of one call, with a Reference in place of each tensor."""

    args: list[Any]
    kwargs: dict[str, Any]


@dataclass(eq=False)
class Layer:
    """A layer, an operation or a model. ``children`` are a model's layers, or what is wrapped."""

    kind: str
    name: str
    config: dict[str, Any]
    custom: bool = False
    operation: bool = False
    built_for: Any = None
    children: list["Layer"] = field(default_factory=list)
    calls: list[Call] = field(default_factory=list)
    weights: dict[str, Floats] = field(default_factory=dict)

    @property
    def is_model(self) -> bool:
        return self.kind in _MODELS and not self.custom

    @property
    def label(self) -> str:
        """The name, with nothing in it that UTF-8 can't hold."""
        return self.name.encode(errors="replace").decode()

    def walk(self) -> Iterator["Layer"]:
        yield self
        for child in self.children:
            yield from child.walk()

    def ends(self, side: str) -> list[Reference]:
        """A functional model's tensors on its "input" or "output" side."""
        ends = flatten(as_references(self.config.get(f"{side}_layers")))
        if not ends or ends != references(ends):
            raise self.refusal(f"doesn't say what its {side}s are. The file is damaged.")
        return ends

    @property
    def subject(self) -> str:
        kind = self.kind if self.kind.isprintable() else repr(self.kind)
        return f"{'Model' if self.is_model else 'Layer'} {self.label!r} ({kind})"

    def refusal(self, reason: str) -> InputError:
        return InputError(f"{self.subject} {reason}")


@dataclass(frozen=True)
class Architecture:
    """``generation`` is Keras's major version, on which a few layers' meaning depends."""

    model: Layer
    generation: int
    backend: str | None
    loss: Loss | None = None


def parse_architecture(
    text: str | bytes,
    *,
    version: str | None = None,
    backend: str | None = None,
    training: str | None = None,
) -> Architecture:
    """``training`` is the JSON in which an .h5 file keeps its loss."""
    limits.check_limit(len(text), limits.ARCHITECTURE_BYTES, "bytes of architecture")
    try:
        entry = json.loads(text, object_hook=_decode)
        if isinstance(entry, str):  # json.dump(model.to_json(), file) encodes twice
            entry = json.loads(entry, object_hook=_decode)
        if not isinstance(entry, dict) or not {"class_name", "config"} <= entry.keys():
            raise InputError("It is JSON, but no Keras model. Write one with model.to_json().")
        version = entry.get("keras_version", version)
        if version is not None and not str(version).startswith(("2.", "3.")):
            raise InputError(
                f"It comes from Keras {version!r}, and hwgen reads Keras 2.0 to 3.x. "
                "Load it in one of those and save it again."
            )
        model = parse_layer(entry)
    except InputError:
        raise
    except RecursionError:
        raise InputError("Its architecture is nested too deeply to be a model.") from None
    except (AttributeError, LookupError, TypeError, ValueError) as error:
        raise InputError(
            f"Its architecture is damaged or cut short ({type(error).__name__}: {error}). "
            "Save the model again."
        ) from error
    if version is None:
        # Keras 3 leaves its version out of to_json(), but only it has this key.
        version = "3" if any("batch_shape" in layer.config for layer in model.walk()) else "2"
    loss = stored_loss(entry.get("compile_config"), training)
    return Architecture(model, int(str(version)[0]), entry.get("backend", backend), loss)


def parse_layer(entry: dict[str, Any], depth: int = 0) -> Layer:
    limits.check_limit(depth, limits.NESTING, "levels of nested models")
    kind, config = entry["class_name"], entry["config"]
    if kind == "Sequential" and isinstance(config, list):  # up to Keras 2.2.2
        config = {"layers": config}
    name = entry.get("name", config.get("name")) or ""
    if not isinstance(kind, str) or not isinstance(name, str):
        raise TypeError("a layer's name and class must be text")
    layer = Layer(kind, name, config, custom=is_custom(entry))
    layer.built_for = (entry.get("build_config") or {}).get("input_shape")
    layer.calls = [_parse_call(node) for node in entry.get("inbound_nodes", ())]
    if "module" in entry:
        layer.operation = ".ops" in str(entry["module"])
    else:
        bare = config.keys() <= {"name", "axis", "newshape"} and "trainable" not in config
        takes_list = any(call.args and isinstance(call.args[0], list) for call in layer.calls)
        layer.operation = bare and kind in _LIKE_LAYERS and not takes_list
    if layer.is_model:
        layer.children = [parse_layer(child, depth + 1) for child in config["layers"]]
    elif kind == "Bidirectional":
        layer.children = _directions(config, depth + 1)
    elif kind in WRAPPED:
        layer.children = [parse_layer(config[key], depth + 1) for key in WRAPPED[kind]]
    return layer


def _directions(config: dict[str, Any], depth: int) -> list[Layer]:
    """Keras 2 leaves out a backward layer that mirrors the forward one, and both names' prefix."""
    forward = parse_layer(config["layer"], depth)
    backward = parse_layer(config.get("backward_layer") or config["layer"], depth)
    if not config.get("backward_layer"):
        backward.config = backward.config | {"go_backwards": not forward.config.get("go_backwards")}
    for layer, prefix in ((forward, "forward_"), (backward, "backward_")):
        layer.name = prefix + layer.name.removeprefix(prefix)
    return [forward, backward]


def is_custom(entry: dict[str, Any]) -> bool:
    """Whether a serialised class or function comes from outside Keras, whatever its name."""
    return "module" in entry and not from_keras(str(entry["module"]))


def from_keras(module: str) -> bool:
    return module.partition(".")[0] in _KERAS_PACKAGES


def as_references(value: Any) -> Any:
    """The value, with each ``[layer, call, output]`` in it turned into a Reference."""
    match value:
        case [str(layer), int(call), int(output)]:
            return Reference(layer, call, output)
        case list():
            return [as_references(item) for item in value]
        case dict():
            return {key: as_references(item) for key, item in value.items()}
    return value


def flatten(value: Any) -> list[Any]:
    """The leaves of nested lists and dictionaries."""
    if isinstance(value, dict):
        value = [value[key] for key in sorted(value)]
    if isinstance(value, list):
        return [leaf for item in value for leaf in flatten(item)]
    return [value]


def references(value: Any) -> list[Reference]:
    return [leaf for leaf in flatten(value) if isinstance(leaf, Reference)]


def _decode(value: dict[str, Any]) -> Any:
    """Unwraps the tuples, arrays and tensors that Keras tags in its JSON."""
    match value:
        case {"class_name": "__tuple__" | "TensorShape", "items": items}:
            return items
        case {"class_name": "__tuple__" | "__numpy__" | "__tensor__", "config": config}:
            return config["value"] if isinstance(config, dict) else config
        case {"class_name": "__keras_tensor__", "config": config}:
            return as_references(config["keras_history"])
        case {"type": "ndarray", "value": number}:
            return number
    return value


def _parse_call(node: Any) -> Call:
    if isinstance(node, dict) and node.keys() == {"args", "kwargs"}:
        return Call(list(node["args"]), dict(node["kwargs"]))
    # Keras 2 lists the first argument's tensors, and repeats the other arguments in each.
    kwargs: dict[str, Any] = {}

    def argument(item: Any) -> Any:
        match item:
            case [str(layer), int(call), value, *extra]:
                kwargs.update(as_references(extra[0]) if extra else {})
                return value if call == -1 else Reference(layer, call, int(value))
            case dict():
                return {key: argument(part) for key, part in item.items()}
            case list():
                return [argument(part) for part in item]
        raise TypeError(f"{item!r} names no tensor")

    first = argument(node)
    return Call([first[0] if isinstance(first, list) and len(first) == 1 else first], kwargs)
