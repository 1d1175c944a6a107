"""LSTM, GRU, SimpleRNN and Bidirectional: their settings, directions and merges."""

from dataclasses import replace
from functools import partial

from hwgen.frontend.builder import Tensor
from hwgen.frontend.cells import GATES, Cell, recurrent_layer
from hwgen.frontend.keras.architecture import Layer, flatten, references
from hwgen.frontend.keras.builder import KerasBuilder
from hwgen.frontend.keras.layers.activations import activate

_ONE_WAY = (*GATES, "RNN")
RECURRENT = (*_ONE_WAY, "Bidirectional")
CELL_LAYERS = tuple(f"{kind}Cell" for kind in GATES)
_GATE = "recurrent_activation"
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
        if references(call.kwargs.get("mask")):
            raise layer.refusal(f"is masked, and masked layers are not supported. {_UNMASKED}")
        given = any(leaf is not None for leaf in flatten(call.kwargs.get("initial_state")))
        if given or len(references(call.args)) > 1:
            raise layer.refusal(
                "is given an initial state, and a design starts each sequence from zero. "
                "Call it without."
            )
    allowed = {"Bidirectional": _ONE_WAY, "RNN": CELL_LAYERS}.get(layer.kind, ())
    for child in layer.children:
        if child.kind not in allowed:
            raise layer.refusal(f"wraps {child.kind!r}. It may wrap {', '.join(allowed)}.")


def lower_recurrent(b: KerasBuilder, x: Tensor) -> list[Tensor]:
    """One output, or two for a Bidirectional that doesn't merge."""
    if len(x.shape) != 2:
        raise b.refusal(f"needs an input of steps and features, and gets shape {x.shape}.")
    if b.layer.kind != "Bidirectional":
        return [_one_way(b, x, flipped=False)]
    b.settings.ignore("layer", "backward_layer", "merge_mode")
    halves = []
    for child, side in zip(b.layer.children, ("forward", "backward"), strict=True):
        half = b.inside(replace(child, name=f"{b.layer.name} ({side})"))
        halves.append(_one_way(half, x, flipped=side == "backward"))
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


def _one_way(b: KerasBuilder, x: Tensor, *, flipped: bool) -> Tensor:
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
    keep = "last" if not sequences else "rows" if flipped else "steps"
    y = recurrent_layer(owner, x, _cell(owner, x.shape[1]), keep=keep, backwards=backwards)
    owner.settings.check_all_read()
    settings.check_all_read()
    return y


def _cell(b: KerasBuilder, features: int) -> Cell:
    kind, settings = b.layer.kind.removesuffix("Cell"), b.settings
    for key in ("activation", _GATE) if kind != "SimpleRNN" else ("activation",):
        if key not in b.layer.config:  # Keras always writes it, and has changed its default
            raise b.refusal(f"doesn't name its {key}. Save the model again.")
    settings.ignore("dropout", "recurrent_dropout", "seed", "implementation", "use_cudnn")
    settings.ignore(*["unit_forget_bias"] * (kind == "LSTM"))
    units = settings.size("units")
    after = kind == "GRU" and settings.flag("reset_after", b.architecture.generation >= 3)
    width = len(GATES[kind]) * units
    return Cell(
        kind=kind,
        biases=b.bias((2, width) if after else (width,)).reshape(-1, width),
        kernel=b.weight("kernel", (features, width)),
        recurrent=b.weight("recurrent_kernel", (units, width)),
        value=activate,
        gate=partial(activate, key=_GATE),
        symmetric=b.layer.config.get(_GATE) in ("sigmoid", "hard_sigmoid"),
    )
