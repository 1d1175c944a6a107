"""The parts of the spiking engine."""

from amaranth import Const, signed

from hwgen.commands.blocks.options import Block, BlockOptions, Makers
from hwgen.errors import InputError
from hwgen.network import Format, SampledEncoder
from hwgen.options import check_number
from hwgen.rtl.blocks.counter import SpikeCounter
from hwgen.rtl.blocks.encoders import SpikeEncoder
from hwgen.rtl.blocks.neuron import IntegrateAndFire
from hwgen.rtl.engines.spiking.pe import SpikingPe
from hwgen.spiking.encoders import INPUT_STRIDE, STEP_STRIDE, codes_a_unit, sample_table

_CODE = Format(8, signed=True)
CODES_A_DEVIATION = codes_a_unit("gaussian", _CODE)
# A PE's total holds a membrane and 256 of its largest weights.
_GUARD_BITS = 8


def gaussian_layer(options: BlockOptions, inputs: int = 1) -> SampledEncoder:
    up = 1.0 if options.v_up is None else options.v_up
    down = -1.0 if options.v_down is None else options.v_down
    if down > up:
        raise InputError(f"--v-down ({down:g}) must not lie above --v-up ({up:g}).")
    return SampledEncoder(
        name="encoder",
        inputs=(0,),
        shape=(inputs,),
        kind="gaussian",
        table=sample_table("gaussian", _CODE, (up + down) / 2),
        input_stride=INPUT_STRIDE,
        step_stride=STEP_STRIDE,
    )


def _gaussian_encoder(options: BlockOptions) -> Block:
    function = (
        f"o fires at the rate Φ(code / {CODES_A_DEVIATION} − (Vup + Vdown) / 2); "
        "i carries the code in bits 0 to 7, and in bit 9 the end of a time step"
    )
    return Block(SpikeEncoder(gaussian_layer(options), _CODE), function)


def _neuron(options: BlockOptions) -> Block:
    membrane = Format(options.membrane_bits or 12, signed=True)
    threshold = membrane.high // 8 + 1 if options.threshold is None else options.threshold
    check_number("--threshold", threshold, 1, membrane.high - 1)
    neuron = IntegrateAndFire(
        current=signed(options.input_bits or 8),
        membrane=membrane,
        threshold=threshold,
        leak=options.leak or 0,
        to_zero=options.reset == "zero",
    )
    return Block(neuron, f"integrates the current on i, and fires on o above {threshold}")


def _spiking_pe(options: BlockOptions) -> Block:
    weight, membrane = signed(options.weight_bits or 8), Format(options.membrane_bits or 12, True)
    pe = SpikingPe(
        weight=weight,
        bias=weight,
        membrane=signed(membrane.bits),
        total=signed(max(membrane.bits, weight.width + _GUARD_BITS) + 1),
        low=Const(membrane.low),
        high=Const(membrane.high),
        to_zero=Const(options.reset == "zero"),
    )
    return Block(pe, "potential = membrane + bias + the weights added; fires above threshold")


def _spike_counter(options: BlockOptions) -> Block:
    counter = SpikeCounter(outputs=options.outputs or 4, steps=options.steps or 25)
    return Block(counter, "counts the spikes on i; after each step, o is winner * 2 + done")


BLOCKS: Makers = {
    "gaussian-encoder": (_gaussian_encoder, ("v_up", "v_down")),
    "neuron": (_neuron, ("input_bits", "membrane_bits", "threshold", "leak", "reset")),
    "spiking-pe": (_spiking_pe, ("weight_bits", "membrane_bits", "reset")),
    "spike-counter": (_spike_counter, ("outputs", "steps")),
}
