"""Gives each layer its arrays, from either layout of weights file or from a live model."""

import re
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from hwgen.arrays import Floats
from hwgen.errors import InputError
from hwgen.frontend import limits
from hwgen.frontend.cells import GATES
from hwgen.frontend.keras.architecture import WRAPPED, Architecture, Layer
from hwgen.frontend.keras.hdf5 import Hdf5
from hwgen.frontend.keras.layers import weight_roles

_MISMATCH = "The weights belong to another model."
_STATISTICS = ("moving_mean", "moving_variance", "mean", "variance", "count")
# What a model's list of layers is called: since Keras 2.15, and before.
_CONTAINERS = ("layers", "_layer_checkpoint_dependencies")

Slot = tuple[Layer, str]


def attach_file_weights(architecture: Architecture, file: Hdf5) -> None:
    root = "/model_weights" if "model_weights" in file.groups else "/"
    names = file.names("layer_names", root)
    if names is None:
        _ClassLayout(file, architecture.generation).attach(architecture.model)
    else:
        _attach_named_layout(architecture.model, file, root, names)


def attach_live_weights(layer: Layer, live: Any) -> None:
    if layer.is_model:
        by_name = {part.name: part for part in live.layers}
        for child in filter(_has_weights, layer.children):
            attach_live_weights(child, by_name[child.name])
    elif layer.children:
        for child, key in zip(layer.children, WRAPPED[layer.kind], strict=True):
            attach_live_weights(child, getattr(live, key))
    else:
        _fill(layer, [np.asarray(array, np.float64) for array in live.get_weights()])


def count_parameters(model: Layer) -> int:
    """As Keras counts them: a layer that several models share counts once."""
    sizes = {}
    for layer in model.walk():
        arrays = layer.weights.values()
        sizes[layer.name, *(hash(a.tobytes()) for a in arrays)] = sum(a.size for a in arrays)
    limits.check_limit(sum(sizes.values()), limits.PARAMETERS, "parameters")
    return sum(sizes.values())


def _has_weights(layer: Layer) -> bool:
    return any(map(weight_roles, layer.walk()))


def _fill(layer: Layer, arrays: Sequence[Floats]) -> None:
    roles = weight_roles(layer)
    if len(arrays) != len(roles):
        raise _wrong_count(layer, len(roles), len(arrays))
    layer.weights = dict(zip(roles, arrays, strict=True))


def _wrong_count(layer: Layer, needed: int, found: int) -> InputError:
    return layer.refusal(f"needs {needed} weight arrays, and is given {found}. {_MISMATCH}")


def _attach_named_layout(model: Layer, file: Hdf5, root: str, names: list[str]) -> None:
    """The layout of ``.h5`` files: a group for each top-level layer, which lists its weights."""
    listed = {name: file.names("weight_names", f"{root}/{name}") for name in names}
    stored = {name: weights for name, weights in listed.items() if weights}
    layers = list(filter(_has_weights, model.children))
    wanted = [layer.name for layer in layers]
    if len(layers) != len(stored):
        lacking = [name for name in wanted if name not in stored]
        spare = [name for name in stored if name not in wanted]
        detail = (
            f"none for layer {lacking[0]!r}"
            if len(layers) > len(stored) and lacking
            else f"those of {(spare or list(stored))[0]!r} are left over"
        )
        raise InputError(
            f"The model has {len(layers)} layers with weights, and there are weights for "
            f"{len(stored)}: {detail}. {_MISMATCH}"
        )
    own = f"{root}/top_level_model_weights"
    if own.lstrip("/") in file.groups and file.names("weight_names", own):
        raise model.refusal(f"has weights left over that belong to no layer. {_MISMATCH}")
    # Keras numbers unnamed layers anew in each run, so other names still match by position.
    order = wanted if set(wanted) == set(stored) else list(stored)
    for layer, group in zip(layers, order, strict=True):
        for (leaf, role), name in _match_slots(layer, stored[group]):
            leaf.weights[role] = file.array(f"{root}/{group}/{name}")


def _match_slots(layer: Layer, names: list[str]) -> list[tuple[Slot, str]]:
    """Pairs the weights of a layer, or of all layers in a nested model, with stored names."""
    slots = [slot for part in _saving_order(layer) for slot in part]
    by_owner = {_owner_and_role(name): name for name in names}
    keys = [(leaf.name.rpartition("/")[2], _plain_role(role)) for leaf, role in slots]
    if len(by_owner) == len(names) and set(keys) == set(by_owner):
        return [(slot, by_owner[key]) for slot, key in zip(slots, keys, strict=True)]
    if len(slots) != len(names):
        raise _wrong_count(layer, len(slots), len(names))
    roles = {role for _, role in keys}
    for (leaf, _), (_, role), name in zip(slots, keys, names, strict=True):
        if _owner_and_role(name)[1] in roles - {role}:
            raise leaf.refusal(f"needs its {role} where the file has {name!r}. {_MISMATCH}")
    return list(zip(slots, names, strict=True))


def _owner_and_role(weight_name: str) -> tuple[str, str]:
    *_, outer, owner, role = ["", "", *weight_name.split("/")]
    if re.fullmatch(r"(lstm|gru|simple_rnn)_cell(_\d+)?", owner):
        owner = outer
    return owner, _plain_role(re.sub(r"(_\d+)?(:\d+)?$", "", role))


def _plain_role(role: str) -> str:
    return role.removeprefix("depthwise_")  # Keras 2 has the prefix where Keras 3 has none


def _saving_order(layer: Layer) -> tuple[list[Slot], list[Slot]]:
    """The trainable weights, which Keras writes first, and the rest."""
    roles = weight_roles(layer)
    trained = [(layer, role) for role in roles if role not in _STATISTICS]
    rest = [(layer, role) for role in roles if role in _STATISTICS]
    for child_trained, child_rest in map(_saving_order, layer.children):
        trained += child_trained
        rest += child_rest
    return (trained, rest) if layer.config.get("trainable", True) else ([], trained + rest)


class _ClassLayout:
    """The layout of ``.keras`` and ``.weights.h5`` files: ``layers/dense_1/vars/0``.

    ``dense_1`` is the model's second Dense, whatever its name. A layer that several nested models
    share is stored only where it is first met.
    """

    def __init__(self, file: Hdf5, generation: int) -> None:
        self._file = file
        self._generation = generation
        self._met: defaultdict[str, list[Layer]] = defaultdict(list)
        # Keras on Windows once joined these paths with backslashes.
        self._unread = {"/" + path.replace("\\", "/"): path for path in file.datasets}
        self._entries: defaultdict[str, set[str]] = defaultdict(set)
        for path in file.groups:
            parts = ["", *path.replace("\\", "/").split("/")]
            for end in range(1, len(parts)):
                self._entries["/".join(parts[:end])].add(parts[end])

    def attach(self, model: Layer) -> None:
        if _has_weights(model) and self._entries[""].isdisjoint(_CONTAINERS):
            raise InputError("It holds no Keras weights. Write them with model.save_weights().")
        self._attach(model, "")
        for path in self._unread:
            if path.split("/")[1] in (*_CONTAINERS, "vars"):  # not the optimiser's or a metric's
                raise InputError(f"The weight {path!r} is left over. {_MISMATCH}")

    def _attach(self, layer: Layer, path: str) -> None:
        self._met[layer.name].append(layer)
        if layer.is_model:
            inside = next((name for name in _CONTAINERS if name in self._entries[path]), "layers")
            self._attach_children(layer, f"{path}/{inside}")
        elif layer.children:
            for child, key in zip(layer.children, WRAPPED[layer.kind], strict=True):
                self._attach_or_share(child, path, key)
        else:
            path += "/cell" if layer.kind in GATES else ""
            arrays: list[Floats] = []
            while stored := self._unread.pop(f"{path}/vars/{len(arrays)}", None):
                arrays.append(self._file.array(stored))
            _fill(layer, arrays)

    def _attach_children(self, model: Layer, path: str) -> None:
        waiting: defaultdict[str, list[Layer]] = defaultdict(list)
        for child in model.children:
            waiting[_snake_case(child.kind)].append(child)
        groups = {kind: self._groups(path, kind, len(layers)) for kind, layers in waiting.items()}
        for child in model.children:
            kind = _snake_case(child.kind)
            # Keras 2 gives no number to a layer that it has stored already.
            skipped = len(groups[kind]) < len(waiting[kind]) and self._twins(child)
            waiting[kind].pop()
            group = groups[kind].pop(0) if groups[kind] and not skipped else None
            if _has_weights(child):
                self._attach_or_share(child, path, group)

    def _groups(self, path: str, kind: str, count: int) -> list[str]:
        if self._generation >= 3:
            return [f"{kind}_{number}" if number else kind for number in range(count)]
        found = [name for name in self._entries[path] if re.fullmatch(rf"{kind}(_\d+)?", name)]
        return sorted(found, key=lambda name: (len(name), name))

    def _attach_or_share(self, layer: Layer, path: str, group: str | None) -> None:
        if group in self._entries[path]:
            self._attach(layer, f"{path}/{group}")
            return
        twins = self._twins(layer)
        if not twins:
            raise layer.refusal(f"has no weights in the file. {_MISMATCH}")
        if len(twins) > 1:
            raise layer.refusal("is shared, but other layers have its name. Give each its own.")
        for part, stored in zip(layer.walk(), twins[0].walk(), strict=True):
            part.weights = stored.weights

    def _twins(self, layer: Layer) -> list[Layer]:
        outline = [(part.kind, part.name) for part in layer.walk()]
        return [
            other
            for other in self._met[layer.name]
            if [(part.kind, part.name) for part in other.walk()] == outline
        ]


def _snake_case(kind: str) -> str:
    return re.sub(r"(?<=[a-z])(?=[A-Z])", "_", kind).lower()
