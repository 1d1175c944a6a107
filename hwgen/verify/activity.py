"""What a network does on typical inputs, from its golden model."""

import numpy as np

from hwgen import golden
from hwgen.arrays import Ints
from hwgen.network import Network
from hwgen.rtl.sizing.workload import Activity

_MOST_ROWS = 256
_MOST_VALUES = 1 << 22


def observe(network: Network, codes: Ints) -> Activity:
    rows = min(len(codes), _MOST_ROWS, max(_MOST_VALUES // sum(network.sizes), 2))
    # Pairs of neighbours from all over, as a recording changes with time.
    firsts = np.linspace(0, max(len(codes) - 2, 0), max(rows // 2, 1)).astype(np.int64)
    codes = codes[np.minimum(np.stack([firsts, firsts + 1], axis=1).ravel(), len(codes) - 1)]
    if network.steps is not None:
        run = golden.run_spiking(network, codes)
        steps = float(run.steps.mean())
        rates = [1.0, *(float(counts.mean()) / steps for counts in run.counts)]
        return Activity(density=rates, flips=rates, steps=steps)
    tensors = golden.trace(network, codes)
    return Activity(
        density=[float(np.mean(tensor != 0)) for tensor in tensors],
        flips=[_flips(t, form.bits) for t, form in zip(tensors, network.formats, strict=True)],
    )


def _flips(tensor: Ints, bits: int) -> float:
    changed = (tensor[::2] ^ tensor[1::2]) & (1 << bits) - 1
    return float(np.bitwise_count(changed).mean()) / bits
