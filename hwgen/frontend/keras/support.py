"""One refusal for all of a model's unsupported layers, so that they can be mended in one go."""

from collections.abc import Sequence

from hwgen.errors import InputError
from hwgen.frontend.keras.architecture import Layer
from hwgen.frontend.keras.layers import check_supported, is_known, supported_layers
from hwgen.frontend.keras.layers.recurrent import check_recurrent
from hwgen.wording import listed

Fault = tuple[Layer, InputError]

_NAMES_SHOWN = 50


def layer_faults(model: Layer) -> list[Fault]:
    """The first fault of each layer, as far as it shows without weights and shapes."""
    faults: dict[Layer, InputError] = {}
    for check in (check_recurrent, check_supported):
        for layer in model.walk():
            try:
                check(layer)
            except InputError as error:
                faults.setdefault(layer, error)
    return list(faults.items())


def refuse_all(faults: Sequence[Fault]) -> None:
    """Layers of one class with one fault share a line."""
    if not faults:
        return
    groups: dict[str, list[Fault]] = {}
    for layer, error in faults:
        group = groups.setdefault(str(error).replace(repr(layer.label), "", 1), [])
        if all(layer is not other for other, _ in group[-1:]):
            group.append((layer, error))
    lines = []
    for (_, error), *others in groups.values():
        names = listed([repr(layer.label) for layer, _ in others], _NAMES_SHOWN)
        lines.append(f"{error} The same goes for {names}." if others else str(error))
    if len(lines) > 1:
        lines = [f"hwgen can't build it, for {len(lines)} reasons:", *(f"- {s}" for s in lines)]
    if not all(is_known(layer) for layer, _ in faults):
        lines.append(f"The supported layers are {', '.join(supported_layers())}.")
    raise InputError("\n".join(lines))
