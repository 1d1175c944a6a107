import cocotb
import numpy as np

from hwgen import golden
from hwgen.commands.blocks import BlockOptions, make_block
from sim.bench import exchange, read, start
from sim.ports import Ports

OUTPUTS, STEPS = 3, 7


BLOCKS = {
    "spike_counter_block": lambda: (
        make_block("spike-counter", BlockOptions(outputs=OUTPUTS, steps=STEPS)).hardware
    )
}


@cocotb.test()
async def ends_as_early_as_the_class_allows(top):
    dut = Ports(top, "spike_counter_block")
    rng = np.random.default_rng(0)
    spikes, verdicts, lengths = [], [], set()
    for _ in range(150):
        train = rng.random((STEPS, OUTPUTS)) < rng.choice([0, 0.5, 0.9], OUTPUTS)
        for step, counts in enumerate(np.cumsum(train, axis=0)):
            done = golden.is_decided(counts[np.newaxis], STEPS - 1 - step).item()
            spikes += train[step].tolist()
            verdicts.append(counts.argmax() << 1 | done)
            if done:
                assert counts.argmax() == train.sum(axis=0).argmax()
                lengths.add(step + 1)
                break
    assert lengths == {4, 5, 6, 7}
    await start(dut)
    assert await exchange(dut, spikes, len(verdicts), lambda: read(dut.o__payload)) == verdicts
