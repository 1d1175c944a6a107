"""The inputs that a build verifies on and estimates power from."""

from dataclasses import dataclass

import numpy as np

from hwgen import golden
from hwgen.arrays import Floats, Ints
from hwgen.flow.options import BuildOptions
from hwgen.flow.quantizing import DEFAULT_INPUT_RANGE
from hwgen.flow.source import Source
from hwgen.network import Hardware, Network
from hwgen.quantize import sample_range
from hwgen.verify import make_vectors

_SEEDED = 1000
_SEEDED_VALUES = 1 << 23


@dataclass(frozen=True, kw_only=True)
class Stimulus:
    """The first ``real`` rows of ``inputs`` are real. ``typical`` leaves out the extremes."""

    inputs: Ints
    expected: Ints
    real: int
    typical: Ints


def make_stimulus(
    source: Source, network: Network, hardware: Hardware, real: Floats | None, options: BuildOptions
) -> Stimulus:
    seeded = golden.encode(network, _seeded_inputs(source, real, options))
    real_codes = None if real is None else golden.encode(network, real)
    inputs, real_count = make_vectors(network, hardware, real_codes, seeded)
    return Stimulus(
        inputs=inputs,
        expected=golden.run(network, inputs),
        real=real_count,
        typical=seeded if real_codes is None else real_codes,
    )


def _seeded_inputs(source: Source, real: Floats | None, options: BuildOptions) -> Floats:
    shape = source.graph.input_shape
    count = int(np.clip(_SEEDED_VALUES // np.prod(shape), 8, _SEEDED))
    if source.info is not None:
        return source.info.sample_inputs(count, 1)
    if real is None:
        return sample_range(shape, *(options.input_range or DEFAULT_INPUT_RANGE), count, 1)
    rng = np.random.default_rng(1)
    noise = rng.normal(size=(count, *shape)) * real.std(axis=0) / 2
    return real[rng.integers(len(real), size=count)] + noise
