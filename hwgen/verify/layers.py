"""The first place at which a design's probes differ from the golden model's tensors."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from hwgen import golden
from hwgen.arrays import Ints
from hwgen.network import Hardware, Network
from hwgen.rtl.memories import pack_rows
from hwgen.verify.packing import low_bits
from hwgen.verify.probes import Probe


@dataclass(frozen=True)
class Difference:
    probe: Probe
    element: int
    found: int | None
    wanted: int

    def describe(self, network: Network) -> str:
        layer, step = self.probe.layer, self.probe.step
        name = network.layers[layer].name
        when = "" if network.steps is None else f", at step {step}"
        return (
            f"The first layer that differs is {name!r} (layer {layer}){when}: "
            f"element {self.element} is {'X' if self.found is None else self.found}, "
            f"not {self.wanted}."
        )


def first_difference(
    network: Network, hardware: Hardware, codes: Ints, probes: Iterable[Probe]
) -> Difference | None:
    """``probes`` come from one inference, on the one row of ``codes``."""
    if network.steps is None:
        differences = _wrong_codes(network, codes, probes)
    else:
        differences = _wrong_spikes(network, hardware.pes or 1, codes, probes)
    return min(differences, key=lambda found: (found.probe.step, found.probe.layer), default=None)


def _wrong_codes(network: Network, codes: Ints, probes: Iterable[Probe]) -> Iterator[Difference]:
    tensors = [tensor[0].tolist() for tensor in golden.trace(network, codes)[1:]]
    for probe in probes:
        if probe.layer < len(tensors) and probe.position < len(tensors[probe.layer]):
            wanted = tensors[probe.layer][probe.position]
            form = network.layers[probe.layer].format
            found = None if probe.value is None else low_bits(probe.value, form)
            if found != wanted:
                yield Difference(probe, probe.position, found, wanted)


def _wrong_spikes(
    network: Network, pes: int, codes: Ints, probes: Iterable[Probe]
) -> Iterator[Difference]:
    """Stops after the first step with a difference, since all later ones follow from it."""
    steps = golden.spike_steps(network, codes)
    step, failed = -1, False
    words: list[list[int]] = []
    for probe in probes:
        while step < probe.step:
            spikes = next(steps, None)
            if failed or spikes is None:
                return
            step += 1
            words = [
                _words(fired.reshape(-1, layer.shape[-1]), pes)
                for fired, layer in zip(spikes, network.layers, strict=False)
            ]
        if probe.step < step or probe.layer >= len(words):
            continue
        channels, layer_words = network.layers[probe.layer].shape[-1], words[probe.layer]
        if probe.position >= len(layer_words):
            continue
        position, block = divmod(probe.position, -(-channels // pes))
        wanted, used = layer_words[probe.position], (1 << min(pes, channels - block * pes)) - 1
        wrong = used if probe.value is None else (probe.value ^ wanted) & used
        if wrong:
            failed, lane = True, (wrong & -wrong).bit_length() - 1
            found = None if probe.value is None else probe.value >> lane & 1
            element = position * channels + block * pes + lane
            yield Difference(probe, element, found, wanted >> lane & 1)


def _words(spikes: np.ndarray, pes: int) -> list[int]:
    """(positions, channels) spikes as the engine stores them: whole words for each position."""
    padded = np.pad(spikes, ((0, 0), (0, -spikes.shape[1] % pes))).reshape(-1, pes)
    return pack_rows(padded.astype(np.int64), 1)
