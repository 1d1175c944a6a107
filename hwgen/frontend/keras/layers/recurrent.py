"""LSTM, GRU, SimpleRNN and Bidirectional: their settings, directions and merges."""

from dataclasses import replace

from hwgen.frontend.builder import Builder, Tensor
from hwgen.frontend.keras.architecture import Layer, Reference, flatten
from hwgen.frontend.keras.layers.cells import CELLS, build_cell
from hwgen.graph import Recurrent

_ONE_WAY = (*CELLS, "RNN")
RECURRENT = (*_ONE_WAY, "Bidirectional")
CELL_LAYERS = tuple(f"{kind}Cell" for kind in CELLS)
_UNMASKED = "Hardware runs every step of every sequence. Train on sequences of one length."


def check_recurrent(layer: Layer) -> None:
    """Refusals that come first, since Keras surrounds such layers with inputs and operations."""
    if layer.custom:
        return
    if layer.kind == "Masking" or layer.config.get("mask_zero"):
        raise layer.refusal(f"masks steps, and masked layers are not supported. {_UNMASKED}")
    if layer.kind not in RECURRENT:
        return
    for part in layer.walk():
        if part.config.get("stateful"):
            raise layer.refusal(
                "is stateful, and a design starts each sequence from zero. "
                "Use stateful=False, on windows long enough to settle."
            )
        if part.config.get("return_state"):
            raise layer.refusal("has return_state=True, which is not supported. Leave it out.")
    for call in layer.calls:
        if _tensors(call.kwargs.get("mask")):
            raise layer.refusal(f"is masked, and masked layers are not supported. {_UNMASKED}")
        given = any(leaf is not None for leaf in flatten(call.kwargs.get("initial_state")))
        if given or _tensors(call.args) > 1:
            raise layer.refusal(
                "is given an initial state, and a design starts each sequence from zero. "
                "Call it without."
            )
    allowed = {"Bidirectional": _ONE_WAY, "RNN": CELL_LAYERS}.get(layer.kind, ())
    for child in layer.children:
        if child.kind not in allowed:
            raise layer.refusal(f"wraps {child.kind!r}. It may wrap {', '.join(allowed)}.")


def lower_recurrent(b: Builder, x: Tensor) -> list[Tensor]:
    """One output, or two for a Bidirectional that doesn't merge."""
    if len(x.shape) != 2:
        raise b.refusal(f"needs an input of steps and features, and gets shape {x.shape}.")
    if b.layer.kind != "Bidirectional":
        return [_one_way(b, x, flipped=False)]
    b.settings.ignore("layer", "backward_layer", "merge_mode")
    halves = [
        _one_way(b.inside(replace(child, name=f"{b.layer.name} ({side})")), x, flipped=flipped)
        for child, side, flipped in zip(
            b.layer.children, ("forward", "backward"), (False, True), strict=True
        )
    ]
    b.settings.check_all_read()
    match b.layer.config.get("merge_mode", "concat"):
        case "concat":
            return [b.concatenate(halves, -1)]
        case "sum":
            return [b.add(halves)]
        case "ave":
            return [b.affine(b.add(halves), 0.5, 0.0)]
        case "mul":
            return [b.multiply(halves)]
        case None:
            return halves
    raise b.settings.unsupported("merge_mode", "'concat', 'sum', 'ave', 'mul' or None")


def _one_way(b: Builder, x: Tensor, *, flipped: bool) -> Tensor:
    """A sequence comes out in the order in which its steps ran, or ``flipped``."""
    settings = b.settings
    settings.ignore("stateful", "return_state", "unroll", "zero_output_for_mask", "cell")
    settings.choice("time_major", False)
    settings.choice("num_constants", 0)
    backwards = settings.flag("go_backwards", False)
    sequences = settings.flag("return_sequences", False)
    if flipped and sequences and not backwards:
        raise b.refusal(
            "runs forwards, and Keras then returns the sequence in reverse. "
            "Leave go_backwards out of the layer that Bidirectional wraps."
        )
    owner = b.inside(replace(b.layer.children[0], name=b.layer.name)) if b.layer.children else b
    cell, states = build_cell(owner, x.shape[1])
    owner.settings.check_all_read()
    settings.check_all_read()
    y = b.node(
        Recurrent,
        [x],
        (x.shape[0], *states[0].shape) if sequences else states[0].shape,
        rows=x.shape[0],
        cell=cell,
        states=tuple(state.index for state in states),
        keep="last" if not sequences else "rows" if flipped else "steps",
        backwards=backwards,
    )
    return replace(y, probability=states[0].probability)


def _tensors(value: object) -> int:
    return sum(isinstance(leaf, Reference) for leaf in flatten(value))
